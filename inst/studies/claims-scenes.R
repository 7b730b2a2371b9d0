# The scenes of the study of claims. A *field* of range r is Gaussian, with the covariance
# exp(-(d / r)^2), where r is a share of the window's side.

field_source <- function(range, dim = c(48, 48)) {
  root <- function(n) {
    unit <- sqrt(prod(dim))
    step <- min(range / 2, max(range / 6, 1 / unit))
    knots <- seq(-1.5 * range, n / unit + 1.5 * range, step)
    weights <- exp(-2 * (outer((seq_len(n) - 0.5) / unit, knots, "-") / range)^2)
    weights / sqrt(rowSums(weights^2))
  }
  roots <- lapply(dim, root)
  function() {
    noise <- matrix(stats::rnorm(ncol(roots[[1]]) * ncol(roots[[2]])), ncol(roots[[1]]))
    roots[[1]] %*% noise %*% t(roots[[2]])
  }
}

# A *climate layer* is a broad field with some finer detail.
climate_source <- function(dim = c(48, 48)) {
  fields <- lapply(c(0.5, 0.15, 0.04), field_source, dim)
  function() fields[[1]]() + 0.35 * fields[[2]]() + 0.12 * fields[[3]]()
}

unit_image <- function(values) im(values, xrange = 0:1, yrange = 0:1)

# Independent events with this log intensity in the unit square.
scattered <- function(count, eta) {
  k <- sample(length(eta), count, TRUE, exp(eta))
  ppp(
    (col(eta)[k] - stats::runif(count)) / ncol(eta),
    (row(eta)[k] - stats::runif(count)) / nrow(eta),
    check = FALSE
  )
}

named_layers <- function(layers) stats::setNames(layers, paste0("layer", seq_along(layers)))

# A function that draws a layer of this `kind` on the pixels of `like`. A real map is never one of
# the `place` itself.
layer_source <- function(kind, like, place = "") {
  climate <- climate_source(like$dim)
  as_layer <- function(values) {
    like$v <- values + 0 * like$v
    like
  }
  angle <- function() as_layer(atan2(climate(), climate()) %% (2 * pi))
  switch(kind,
    climate = function() as_layer(climate()), real = real_placebo_source(like, place),
    classes = function() cut(as_layer(climate()), 4),
    angles = function() as_covariate(angle(), period = 2 * pi)
  )
}

# A function that draws events `X`, and `count` `layers` that have nothing to do with them. Real
# `patterns` stay as they are, and take turns.
placebo_scene <- function(events, layers, count, patterns = NULL) {
  if (events == "real") {
    sources <- Map(function(own, name) layer_source(layers, own$Z, name), patterns, names(patterns))
    return(function(run) {
      k <- run %% length(patterns) + 1
      list(X = patterns[[k]]$X, layers = named_layers(replicate(count, sources[[k]](), FALSE)))
    })
  }
  layer <- layer_source(layers, unit_image(matrix(0, 32, 32)))
  patches <- field_source(0.3, c(32, 32))
  draw <- switch(events,
    patches = function() scattered(300, 0.7 * patches()),
    clusters = function() rThomas(25, 0.04, 14)
  )
  function(run) list(X = draw(), layers = named_layers(replicate(count, layer(), FALSE)))
}
