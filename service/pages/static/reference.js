// Start Swagger UI. By default it contacts an online validator, which validatorUrl: null prevents.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null });
