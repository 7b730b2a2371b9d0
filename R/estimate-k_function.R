# The inhomogeneous K and L functions.

# Ours, unless an argument asks for something that only spatstat's can do.
default_summary <- function(X, given) {
  if (inherits(X, "lpp")) {
    return(network_summary(X))
  }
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

# The distances `r`, and a function that gives `K` there for a pattern like the `data`.
planar_k <- function(data, rmax) {
  geometry <- planar_geometry(data$window)
  r <- k_distances(geometry, data$n, rmax)
  list(r = r, K = function(X, lambda) inhomogeneous_k(X, lambda, r, geometry))
}

network_k <- function(data, rmax) {
  summary <- network_summary(data)
  r <- network_distances(data, rmax)
  list(r = r, K = function(X, lambda) summary(X, lambda, r = r)$est)
}

network_distances <- function(data, rmax) {
  seq(0, rmax %||% (lines_extent(as.matrix(data$domain$lines$ends)) / 6), length.out = curve_points)
}

# spatstat's K function for networks holds a table of the paths between all the events and vertices.
network_summary <- function(data) {
  size <- nrow(data$data) + data$domain$vertices$n
  if (size > 2e4) {
    stop_input(
      "object",
      "has {big_number(size)} events and vertices, too many for the K function of a network.",
      "Check a part of it, or use `clusters = \"any\"`, which needs no such check."
    )
  }
  pieces <- table(spatstat.geom::connected(data$domain))
  if (length(pieces) > 1) {
    (if (max(pieces) < sum(pieces) / 2) warn_user else tell_user)(paste(
      "The network is in {length(pieces)} pieces, and no pair of events in different",
      "ones is close.",
      "Lines meet only at a vertex that they share; `sf::st_union()` adds those at crossings."
    ))
  }
  function(X, lambda, ..., r = NULL, rmax = NULL) {
    r <- r %||% network_distances(data, rmax)
    spatstat.linnet::linearKinhom(X, as.numeric(lambda), r, ...)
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
