# Cluster processes as null models.

cluster_families <- c("Thomas", "MatClust", "LGCP")

# Minimum contrast on the inhomogeneous K function, at distances below the spatial
# bandwidth: larger structure is what the test looks for. The model's own rho follows
# the clusters and so hides part of them; a rho of twice its bandwidth hides less.
fit_clusters <- function(family, domain, model, varcov) {
  if (is.null(family)) {
    return(NULL)
  }
  if (has_lines(domain$grid)) {
    stop_on_network(
      "clusters", "names a family of clusters in the plane, but the events are on a network.",
      "Use \"any\"."
    )
  }
  sites <- domain$events$sites
  per_pixel <- site_intensity(
    domain, kernel_fit(domain$table, sites, smoothing(4 * model$bw, NULL))$rho
  )
  geometry <- planar_geometry(domain$X$window)
  rmax <- min(0.75 * det(varcov)^(1 / 4), min(geometry$sides) / 4)
  r <- seq(0, 1, length.out = 33)
  # In units of rmax, the optimiser takes the same path whatever the data's units.
  K <- inhomogeneous_k(domain$X, (per_pixel / site_unit(domain))[sites], r * rmax, geometry)
  parameters <- minimum_contrast(family, r, signif(K / rmax^2, 10))
  # Clusters wider than the range fitted would explain any departure away. They are cut
  # to it, at the same strength.
  unit <- rmax * min(1, (if (family == "MatClust") 2 else 1) / parameters[["scale"]])
  checked_clusters(family, parameters * c(if (family == "LGCP") 1 else unit^-2, unit), domain$grid)
}

# `r` runs from zero to one.
minimum_contrast <- function(family, r, K) {
  curve <- spatstat.explore::fv(
    data.frame(r = r, trans = K),
    valu = "trans", fmla = . ~ r, alim = c(0, 1), fname = "K", ylab = quote(K(r))
  )
  excess <- max(K[length(K)] - pi, 0.01)
  # Without clustering the contrast is flat, and the optimiser warns of its iteration limit.
  blaming("clusters", "could not be fitted", suppressWarnings(switch(family,
    Thomas = spatstat.model::thomas.estK(curve, c(kappa = 1 / excess, scale = 0.25)),
    MatClust = spatstat.model::matclust.estK(curve, c(kappa = 1 / excess, scale = 0.5)),
    LGCP = spatstat.model::lgcp.estK(curve, c(var = log1p(excess), scale = 0.5))
  )))$clustpar
}

# `parameters` has `scale`, and `kappa` or `var`.
checked_clusters <- function(family, parameters, grid) {
  if (family == "LGCP" && parameters[["scale"]] < max(grid$step)) {
    warn_user(
      "The fitted clusters are smaller than a pixel, so their simulation is coarse.",
      "Give a larger `dimyx`."
    )
  }
  parameters
}
