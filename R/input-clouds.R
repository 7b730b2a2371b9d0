# Patterns in one, two or three dimensions, for the second-order functions. A
# cloud has `points`, a matrix measured from the window's corner, and a `geometry`.
# Both are in units of `spacing`, the side of a cube that holds one event on
# average, so the defaults and the results do not depend on the data's unit.

read_cloud <- function(X, window, crs, least = limits$fewest_events) {
  if (on_network(X, window)) {
    stop_on_network(
      "X",
      paste(
        "is on a network, where the pairs of even a Poisson process follow the lines, and",
        "not the area."
      ),
      "Use `check_poisson()` of a fit, which has the K function for networks."
    )
  }
  planar <- !inherits(X, "pp3") && !(is.numeric(X) && is.null(dim(X)))
  if (planar) X <- plane_pattern(X, window, crs)
  ranges <- if (!planar) cloud_ranges(X, window)
  geometry <- if (planar) planar_geometry(X$window) else box_geometry(ranges)
  points <- if (planar) cbind(X$x, X$y) else points_in_box(cloud_coordinates(X), ranges)
  check_enough_events(nrow(points), least = least)
  spacing <- (geometry$volume / nrow(points))^(1 / ncol(points))
  if (!isTRUE(abs(log10(spacing)) <= 20)) {
    stop_input("X", "has a window too small or too large to compute with.", "Rescale it.")
  }
  cloud <- list(
    dim = ncol(points), spacing = spacing, corner = geometry$corner,
    geometry = scaled_geometry(geometry, spacing),
    window = if (planar) X$window, units = if (is.list(X)) spatstat.geom::unitname(X)
  )
  c(cloud, list(points = in_spacings(points, cloud)))
}

scaled_geometry <- function(geometry, spacing) {
  scaled <- list(sides = geometry$sides / spacing, overlap = geometry$overlap)
  if (!is.null(scaled$overlap)) {
    scaled$overlap$step <- scaled$overlap$step / spacing
    scaled$overlap$values <- scaled$overlap$values / spacing^2
  }
  scaled
}

in_spacings <- function(points, cloud) {
  (points - rep(cloud$corner, each = nrow(points))) / cloud$spacing
}

cloud_coordinates <- function(X) {
  if (inherits(X, "pp3")) {
    return(unname(as.matrix(spatstat.geom::coords(X))))
  }
  if (inherits(X, "ppp")) cbind(X$x, X$y) else matrix(as.numeric(X))
}

cloud_ranges <- function(X, window) {
  if (inherits(X, "pp3")) {
    if (!is.null(window)) stop_input("window", "does not apply to a pp3, which has its own box.")
    return(unclass(with_double_ranges(X$domain))[c("xrange", "yrange", "zrange")])
  }
  if (any(is.infinite(X))) stop_input("X", "has infinite (Inf) values.")
  if (is.null(window)) {
    check_enough_events(length(unique(X[!is.na(X)])), least = 2)
    tell_user("No `window` was given, so it is the range of the events.")
    window <- range(X, na.rm = TRUE)
  }
  check_interval(window, "window")
  list(as.numeric(window))
}

points_in_box <- function(points, ranges) {
  check_limit(nrow(points), "events", "X", "events", "Analyse a subregion.")
  known <- stats::complete.cases(points)
  if (!all(known)) warn_user("Dropped {sum(!known)} event{?s} of `X` with missing (NA) values.")
  ends <- do.call(rbind, ranges)
  inside <- known & colSums(t(points) < ends[, 1] | t(points) > ends[, 2]) == 0
  outside <- sum(known & !inside)
  if (outside > 0) warn_user("Dropped {outside} event{?s} of `X` outside the window.")
  note_facts("X", Kind = paste("Points in", count_of(ncol(points), "dimension")))
  note_dropped("X", which(!inside), ifelse(known, "outside the window", "missing")[!inside])
  points <- points[inside, , drop = FALSE]
  # Rows can be equal only if their first coordinates are, which is quick to rule out.
  if (anyDuplicated(points[, 1]) > 0) warn_duplicates(sum(duplicated(points)), "X")
  points
}

# The points of a simulated pattern, which must lie in the data's window.
simulated_points <- function(X, cloud) {
  points <- if (inherits(X, c("ppp", "pp3")) || is.numeric(X)) cloud_coordinates(X)
  if (!identical(ncol(points), cloud$dim)) {
    stop_input("null", "must simulate a pattern of the same kind as `X`.")
  }
  points <- in_spacings(points, cloud)
  sides <- cloud$geometry$sides
  fits <- isTRUE(all(t(points) >= -1e-9 * sides & t(points) <= (1 + 1e-9) * sides))
  if (is.list(X)) {
    volume <- spatstat.geom::volume(spatstat.geom::domain(X)) / cloud$spacing^cloud$dim
    fits <- fits && abs(volume / nrow(cloud$points) - 1) < 0.02
  }
  if (!fits) stop_input("null", "must simulate patterns in the window of `X`.")
  points
}

# The squared intensity in the cloud's units: given, or n (n - 1) / volume^2.
squared_intensity <- function(cloud, lambda, count = nrow(cloud$points)) {
  if (is.null(lambda)) max(count * (count - 1), 2) / nrow(cloud$points)^2 else lambda^2
}

cloud_intensity <- function(lambda, cloud) {
  if (is.null(lambda)) {
    return(NULL)
  }
  check_positive(lambda, "lambda")
  relative <- lambda * cloud$spacing^cloud$dim
  if (relative < 1e-3 || relative > 1e3) {
    stop_input(
      "lambda", "is {signif(relative, 2)} times the pattern's intensity.", "Check its unit."
    )
  }
  check_limit(relative * nrow(cloud$points), "events", "lambda", "events", "Check its unit.")
  relative
}
