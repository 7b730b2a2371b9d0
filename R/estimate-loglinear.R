# The log-linear fits behind the tests that allow for clusters.

# A fit's `intensity` at the sites as those tests make it, its `coefficients`, and the `dispersion`
# about it. A result keeps that as its fit's `tested`.
tested_fit <- function(fit) {
  fit[["tested"]] %||%
    rust(rs_tested_fit, list(domain = domain_part(fit$domain), hypothesis = hypothesis_part(fit)))
}

# What stands for a kernel fit where the covariates are too many for one.
plain_fit <- function(domain, per_pixel = NULL) {
  list(X = domain$X, domain = stored_domain(domain), per_pixel = per_pixel)
}

kernel_takes <- function(domain) length(domain$table$continuous) <= limits$covariates

# With controls its events lie on the pool.
as_tested <- function(fit) {
  tested <- plain_fit(c(fit$domain, list(X = fit$X)), tested_fit(fit)$intensity)
  c(tested, list(on_pool = has_controls(fit$domain), odds = fit[["odds"]]))
}
