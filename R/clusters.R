# Cluster processes as null models.

cluster_families <- c("Thomas", "MatClust", "LGCP")

# Minimum contrast on the inhomogeneous K function, at distances below the spatial
# bandwidth: larger structure is what the test looks for. The model's own rho follows
# the clusters and so hides part of them; a rho of twice its bandwidth hides less.
fit_clusters <- function(family, domain, model, varcov) {
  per_pixel <- rust(rs_fit_covariate, domain_spec(domain), smoothing(4 * model$bw, NULL))$rho
  geometry <- planar_geometry(domain$X$window)
  rmax <- min(0.75 * det(varcov)^(1 / 4), min(geometry$sides) / 4)
  r <- seq(0, 1, length.out = 33)
  lambda <- per_pixel[domain$events$sites] / pixel_area(domain$grid)
  # In units of rmax, the optimiser takes the same path whatever the data's units.
  K <- signif(inhomogeneous_k(domain$X, lambda, r * rmax, geometry) / rmax^2, 10)
  curve <- spatstat.explore::fv(
    data.frame(r = r, trans = K),
    valu = "trans", fmla = . ~ r, alim = c(0, 1), fname = "K", ylab = quote(K(r))
  )
  excess <- max(K[33] - pi, 0.01)
  # Without clustering the contrast is flat, and the optimiser warns of its iteration limit.
  fit <- blaming("clusters", "could not be fitted", suppressWarnings(switch(family,
    Thomas = spatstat.model::thomas.estK(curve, c(kappa = 1 / excess, scale = 0.25)),
    MatClust = spatstat.model::matclust.estK(curve, c(kappa = 1 / excess, scale = 0.5)),
    LGCP = spatstat.model::lgcp.estK(curve, c(var = log1p(excess), scale = 0.5))
  )))
  # Clusters wider than the range fitted would explain any departure away. They are cut
  # to it, at the same strength.
  shrink <- min(1, (if (family == "MatClust") 2 else 1) / fit$clustpar[["scale"]])
  rmax <- rmax * shrink
  fit$clustpar * c(if (family == "LGCP") 1 else rmax^-2, rmax)
}

# `parameters` has `scale`, and `kappa` or `var`.
cluster_null <- function(family, parameters, grid) {
  if (family == "LGCP" && parameters[["scale"]] < max(grid$step)) {
    warn_user(
      "The fitted clusters are smaller than a pixel, so their simulation is coarse.",
      "Give a larger `dimyx`."
    )
  }
  c(list(type = family, fitted = parameters), as.list(parameters))
}
