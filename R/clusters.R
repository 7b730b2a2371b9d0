# Cluster processes as null models.

cluster_families <- c("Thomas", "MatClust", "LGCP")

# Minimum contrast on the inhomogeneous K function, at distances up to the
# spatial bandwidth: larger structure is what the test looks for.
fit_clusters <- function(family, domain, per_pixel, varcov) {
  geometry <- planar_geometry(domain$X$window)
  rmax <- min(getOption("cl.f", 1) * det(varcov)^(1 / 4), min(geometry$sides) / 4)
  r <- seq(0, 1, length.out = 65)
  lambda <- per_pixel[domain$events$sites] / pixel_area(domain$grid)
  # In units of rmax, the optimiser takes the same path whatever the data's units.
  K <- signif(inhomogeneous_k(domain$X, lambda, r * rmax, geometry) / rmax^2, 10)
  curve <- spatstat.explore::fv(
    data.frame(r = r, trans = K),
    valu = "trans", fmla = . ~ r, alim = c(0, 1), fname = "K", ylab = quote(K(r))
  )
  excess <- max(K[65] - pi, 0.01)
  fit <- blaming("clusters", "could not be fitted", switch(family,
    Thomas = spatstat.model::thomas.estK(curve, c(kappa = 1 / excess, scale = 0.25)),
    MatClust = spatstat.model::matclust.estK(curve, c(kappa = 1 / excess, scale = 0.5)),
    LGCP = spatstat.model::lgcp.estK(curve, c(var = log1p(excess), scale = 0.5))
  ))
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
