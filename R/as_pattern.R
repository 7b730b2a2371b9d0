#' Convert events to a point pattern
#'
#' Every ppgof function reads its events in this way, so you need to call
#' `as_pattern()` only to name the coordinate columns, give a reference system
#' or keep marks.
#'
#' @details
#' **Tables.** Coordinates are found by name, in any case or order: `x` and
#' `y`; `lon`, `long` or `longitude` and `lat` or `latitude`; or `easting` and
#' `northing`. Spaces and a byte-order mark in a name do no harm. A matrix
#' without names has x first. Coordinates stored as text are an error.
#'
#' **Reference systems.** Events and polygons are transformed to the system of
#' the raster they are used with, or else of the window. Columns named as
#' longitude and latitude are taken as WGS 84 if a transformation is needed. An
#' object with no system is assumed to match the others. Unprojected longitude
#' and latitude run with a warning, since areas are distorted.
#'
#' **The window** is the region that was searched for events, and it affects
#' every result. With none given, functions that have a raster use its
#' non-missing area, and the others use the events' bounding rectangle.
#'
#' **Dropped events** are counted in a warning: rows with a missing coordinate,
#' events outside the window, and (except in a `ppp`) events at exactly (0, 0),
#' a common code for an unknown location. Duplicates are kept, with a warning.
#' Only [compare_patterns()] uses marks.
#'
#' @param x A `ppp`; `sf` or `SpatVector` points; or a data frame or matrix of
#'   coordinates.
#' @param window `NULL`, an `owin`, `sf` or `SpatVector` polygons, an `sf`
#'   bounding box, a raster (its non-missing area) or a numeric
#'   `c(xmin, xmax, ymin, ymax)`. A `ppp` is cut to it.
#' @param ... Must be empty.
#' @param coords `NULL`, or a character vector naming the x and y columns.
#' @param marks `NULL`, or a string naming the column to keep as marks.
#' @param crs `NULL`, or the reference system of a table's coordinates, in any
#'   form that `sf::st_crs()` takes.
#' @return A `ppp`, with its reference system, if known, as attribute `crs`.
#' @seealso [as_covariate()]
#' @examples
#' fires <- data.frame(Y = c(2, 5, 7, NA), X = c(1, 4, 8, NA), cause = c("a", "b", "a", NA))
#' as_pattern(fires, window = c(0, 10, 0, 10), marks = "cause")
#' @export
as_pattern <- function(x, window = NULL, ..., coords = NULL, marks = NULL, crs = NULL) {
  check_dots(...)
  check_given("x")
  points <- read_points(x, "x", coords)
  points$crs <- as_crs(crs) %||% points$crs
  labels <- if (inherits(x, "ppp")) x$marks
  if (!is.null(marks)) labels <- mark_column(points$marks, marks, "marks")
  region <- study_region(list(points), window, list(), "x")
  if (region$geographic) warn_geographic()
  placed <- place_points(region$points[[1]], region$window, "x")
  X <- placed$X
  if (!is.null(labels)) {
    kept <- if (is.data.frame(labels)) labels[placed$kept, , drop = FALSE] else labels[placed$kept]
    spatstat.geom::marks(X) <- if (is.character(kept)) as_labels(kept) else kept
  }
  structure(X, crs = region$crs)
}

# Text as a factor. Spaces around a label are no part of it, and an empty one is missing.
as_labels <- function(text) {
  labels <- as.factor(text)
  trimmed <- trimws(printable(enc2utf8(levels(labels))), whitespace = "[\\h\\v]")
  labels <- factor(trimmed[labels], unique(trimmed[nzchar(trimmed)]))
  alike <- levels(labels)[duplicated(tolower(levels(labels)))]
  if (length(alike) > 0) {
    warn_user("Labels that differ only in case, such as {.val {alike[1]}}, are kept apart.")
  }
  labels
}

mark_column <- function(marks, name, arg) {
  found <- if (rlang::is_string(name)) match(plain_names(name), plain_names(names(marks))) else NA
  if (!is.data.frame(marks) || is.na(found)) {
    stop_input(arg, "must name a column of the events' data: {.val {names(marks)}}.")
  }
  marks[[found]]
}

# Brings several sets of points, the window and the covariates' layers into one
# reference system, and settles the window. `guessed` says that none was given.
study_region <- function(sets, window, layers, args) {
  crs <- layer_crs(layers) %||% crs_of(window) %||% unlist(lapply(sets, `[[`, "crs"))[1]
  sets <- Map(tidy_points, sets, args, MoreArgs = list(crs = crs))
  windows <- Filter(Negate(is.null), lapply(sets, `[[`, "window"))
  if (!is.null(window)) window <- read_window(window, crs)
  given <- shared_window(windows, window, args[1])
  in_degrees <- is.null(crs) && any(vapply(sets, function(set) isTRUE(set$degrees), logical(1)))
  window <- given %||% default_window(sets, layers, args[1])
  # Products of integer sides would overflow.
  storage.mode(window$xrange) <- storage.mode(window$yrange) <- "double"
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
