"""The functional linear model with points of impact, which compares keywords with each other.

The model and its main estimator, PES-ES, come from "the paper": Liebl, Rameseder and Rust,
"Improving Estimation in Functional Linear Regression with Points of Impact: Insights into Google
AdWords" (arXiv:1709.02166). docs/method.md explains the choices that the paper leaves open.

    y[i] = intercept + ∫ β(t) X[i](t) dt + Σ γ[s] X[i](τ[s]) + covariates[i] · α + error

    y[i]     the response of observation i: the log of a keyword's total clicks
    X[i](t)  its curve: the log of the keyword's impressions on day t
    β(t)     the smooth slope function: the seasonal effect
    τ[s]     the points of impact ("points"): single days that have an effect of their own
    γ[s]     the coefficients of those points
    α        the coefficients of further regressors, which are not penalised

The curves are observed on an even grid over [0, 1], so the integral is a sum divided by p. Array
shapes in this package use n for observations, p for grid points (days), s for points of impact, c
for covariates, and r for the rank of the centred X.

A fit passes through the modules in this order, and `fit` drives it:

    sample, specification       validate the data and the options
    moments                     reduces the data to cross-products
    basis                       diagonalises the smoother, once for the whole search
    pes, kps, refined           search for the points, using preselect, smoothing and estimate
    inference, result           add the intercept and standard errors
"""
