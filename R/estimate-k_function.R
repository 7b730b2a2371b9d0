# The inhomogeneous K and L functions.

# Ours, unless an argument asks for something that only spatstat's can do.
default_summary <- function(X, given) {
  special <- setdiff(names(formals(spatstat.explore::Kinhom)), c("r", "rmax", "lambda"))
  general <- names(formals(spatstat.explore::envelope.ppp))
  check_names(given, c(general, special, "r", "rmax", "internal", "silent"))
  if (any(given %in% special)) spatstat.explore::Linhom else fast_l_function(X)
}

# The inhomogeneous L function for patterns in the window of `data`.
fast_l_function <- function(data) {
  geometry <- planar_geometry(data$window)
  function(X, lambda, ..., r = NULL, rmax = NULL) {
    r <- r %||% k_distances(geometry, data$n, rmax)
    spatstat.explore::fv(
      data.frame(r = r, theo = r, trans = sqrt(inhomogeneous_k(X, lambda, r, geometry) / pi)),
      ylab = quote(L[inhom](r)), valu = "trans", fmla = . ~ r, alim = range(r),
      labl = c("r", "{%s[%s]^{pois}}(r)", "{hat(%s)[%s]^{trans}}(r)"),
      desc = c("distance argument r", "theoretical Poisson %s", "translation-corrected %s"),
      unitname = spatstat.geom::unitname(X), fname = c("L", "inhom")
    )
  }
}

# spatstat's default: a quarter of the shorter side, or about 1,000 neighbours.
k_distances <- function(geometry, count, rmax) {
  rmax <- rmax %||% min(min(geometry$sides) / 4, sqrt(1000 * geometry$volume / (pi * count)))
  seq(0, rmax, length.out = curve_points)
}

# At the evenly spaced distances `r`, which start at zero. It is renormalised, as
# in spatstat, so that the reciprocal intensities add up to the area.
inhomogeneous_k <- function(X, lambda, r, geometry) {
  if (length(r) < 2 || !isTRUE(all.equal(r, seq(0, max(r), length.out = length(r))))) {
    stop_input("r", "must be evenly spaced distances, starting at zero.")
  }
  if (X$n < 2) {
    return(numeric(length(r)))
  }
  request <- list(
    window = window_part(geometry),
    points = cbind(X$x - geometry$corner[1], X$y - geometry$corner[2]),
    weights = 1 / lambda, step = r[2], count = length(r)
  )
  rust(rs_k_function, request) * geometry$volume / sum(1 / lambda)
}

# As many distances as spatstat's summary functions have.
curve_points <- 513
