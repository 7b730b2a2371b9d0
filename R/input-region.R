# Settles the window, and places the events in it.

# Brings several sets of points, the window and the covariates' layers into one
# reference system, and settles the window. `guessed` says that none was given.
study_region <- function(sets, window, layers, args) {
  crs <- layer_crs(layers) %||% crs_of(window) %||% unlist(lapply(sets, `[[`, "crs"))[1]
  sets <- Map(tidy_points, sets, args, MoreArgs = list(crs = crs))
  windows <- Filter(Negate(is.null), lapply(sets, `[[`, "window"))
  if (!is.null(window)) window <- read_window(window, crs)
  given <- shared_window(windows, window, args[1])
  in_degrees <- is.null(crs) && any(vapply(sets, function(set) isTRUE(set$degrees), logical(1)))
  window <- with_double_ranges(given %||% default_window(sets, layers, args[1]))
  if (spatstat.geom::is.empty(window)) stop_input(args[1], "has an empty window.")
  if (spatstat.geom::is.vanilla(window$units)) spatstat.geom::unitname(window) <- crs_unit(crs)
  list(
    points = sets, window = window, guessed = is.null(given), crs = crs,
    geographic = in_degrees || is_geographic(crs)
  )
}

# Drops points without a location, and transforms the rest to `crs`.
tidy_points <- function(points, arg, crs) {
  xy <- points$xy
  missing <- is.na(xy[, 1]) | is.na(xy[, 2])
  if (any(missing)) {
    warn_user("Dropped {sum(missing)} row{?s} of `{arg}` with missing (NA) coordinates.")
  }
  at_origin <- is.null(points$window) & !missing & xy[, 1] == 0 & xy[, 2] == 0
  if (any(at_origin)) {
    warn_user(
      "Dropped {sum(at_origin)} event{?s} of `{arg}` at (0, 0), a code for an unknown location.",
      "If that location is real, pass a `ppp`."
    )
  }
  points$kept <- which(!missing & !at_origin)
  points$crs <- points_crs(points, crs)
  if (!is.null(points$window)) {
    check_same_crs(points$crs, crs, points$window, arg, "the rest of the data")
  }
  points$xy <- project(xy[points$kept, , drop = FALSE], points$crs, crs, arg)
  points
}

# Longitude and latitude of no stated system are WGS 84, if they must be projected.
points_crs <- function(points, target) {
  projected <- !is.null(target) && !is_geographic(target)
  points$crs %||% if (isTRUE(points$degrees) && projected) as_crs(4326)
}

shared_window <- function(windows, window, arg) {
  own <- Reduce(function(a, b) intersection(a, b, arg, "the other pattern"), windows)
  if (length(unique(windows)) > 1) {
    largest <- max(vapply(windows, spatstat.geom::area, numeric(1)))
    if (spatstat.geom::area(own) < (1 - 1e-6) * largest) {
      warn_user("The patterns have different windows, so they are compared on the intersection.")
    }
  }
  if (is.null(own) || is.null(window)) own %||% window else intersection(own, window, arg, "window")
}

default_window <- function(sets, layers, arg) {
  if (any(vapply(layers, spatstat.geom::is.im, logical(1)))) {
    tell_user("No `window` was given, so it is the covariate's non-missing area.")
    return(shared_frame(layers))
  }
  xy <- do.call(rbind, lapply(sets, `[[`, "xy"))
  check_enough_events(nrow(xy), arg, 2)
  ranges <- apply(xy, 2, range, finite = TRUE)
  if (any(ranges[1, ] == ranges[2, ])) {
    stop_input(arg, "has its events on a line, so they define no window.", "Give `window`.")
  }
  tell_user("No `window` was given, so it is the events' bounding rectangle.")
  spatstat.geom::owin(ranges[, 1], ranges[, 2])
}

# The points inside the window as a ppp, and which input rows they are.
place_points <- function(points, window, arg) {
  x <- points$xy[, 1]
  y <- points$xy[, 2]
  inside <- is.finite(x) & is.finite(y)
  inside[inside] <- spatstat.geom::inside.owin(x[inside], y[inside], window)
  if (length(x) > 0 && !any(inside)) {
    events <- list(xrange = range(x, finite = TRUE), yrange = range(y, finite = TRUE))
    stop_no_overlap(events, window, arg, "the window")
  }
  if (!all(inside)) warn_user("Dropped {sum(!inside)} event{?s} of `{arg}` outside the window.")
  warn_duplicates(sum(duplicated(complex(real = x[inside], imaginary = y[inside]))), arg)
  list(X = new_ppp(x[inside], y[inside], window), kept = points$kept[inside])
}

warn_duplicates <- function(count, arg) {
  if (count > 0) {
    warn_user(
      "`{arg}` has {count} duplicated event{?s}, which {?is/are} kept.",
      "The tests read repeated records as clustering."
    )
  }
}

new_ppp <- function(x, y, window) spatstat.geom::ppp(x, y, window = window, check = FALSE)

# For functions that need the events in their window, but no pixels.
plane_pattern <- function(X, window) {
  points <- read_points(X, "X")
  check_enough_events(nrow(points$xy), least = 2)
  region <- study_region(list(points), window, list(), "X")
  if (region$geographic) warn_geographic()
  place_points(region$points[[1]], region$window, "X")$X
}
