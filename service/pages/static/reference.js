// Without validatorUrl: null, Swagger UI would send the document to its makers' host.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null });
