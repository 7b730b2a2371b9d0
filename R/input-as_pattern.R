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
#' **Files** are recognised by their contents. A table may be separated by commas, tabs,
#' semicolons, pipes or spaces, in UTF-8, UTF-16 or Latin-1; compressed or in a zip archive, as GBIF
#' and FIRMS send it; or a workbook, which needs the package readxl. Every line must become a row,
#' or there is an error. Shapes may be in any format that sf reads.
#'
#' **Every row is one event.** Rows whose `occurrenceStatus` is absent are dropped, and so is a last
#' row of totals. A warning says if a column seems to hold other absences, counts or several
#' species.
#'
#' **Reference systems.** Events and windows are transformed to the system of
#' the raster they are used with, or else of the window, unless `crs` chooses another. A
#' pattern remembers its system until it is moved or rescaled. Columns named as longitude
#' and latitude are taken as WGS 84. An object with no system, or only a local one, is assumed
#' to match the others. Unprojected longitude and latitude run with a warning, since areas are
#' distorted; they may cross the 180th meridian, or run from 0 to 360.
#'
#' **The window** is the region that was searched for events, and it affects
#' every result. With none given, functions that have a raster use its
#' non-missing area, with a warning if the events cover little of it, and the others use the
#' events' bounding rectangle. Overlapping polygons are merged.
#'
#' **Dropped events** are counted in a warning: rows with a missing coordinate,
#' events outside the window, and (except in a `ppp`) events at exactly (0, 0),
#' a common code for an unknown location. Duplicates are kept, with a warning.
#'
#' @param x A `ppp`; points from sf, terra or sp; a data frame or matrix of coordinates; or
#'   the name of a file of any of those.
#' @param window `NULL`, an `owin`, polygons from sf, terra or sp, a raster (its non-missing
#'   area), an extent, or four numbers: named, or in the order `c(xmin, xmax, ymin, ymax)`.
#'   A `ppp` is cut to it.
#' @param ... Must be empty.
#' @param coords `NULL`, or a character vector naming the x and y columns.
#' @param marks `NULL`, or a string naming the column to keep as marks.
#' @param crs `NULL`, or the reference system of a table's coordinates, in any
#'   form that `sf::st_crs()` takes; or the string `"equal-area"`, to project longitude and
#'   latitude.
#' @param layer `NULL`, or a string or an integer: the layer of a GeoPackage, the sheet of a
#'   workbook, or the file of an archive.
#' @return A `ppp`, with its reference system, if known, as attribute `crs`.
#' @seealso [as_covariate()]
#' @examples
#' fires <- data.frame(Y = c(2, 5, 7, NA), X = c(1, 4, 8, NA), cause = c("a", "b", "a", NA))
#' as_pattern(fires, window = c(0, 10, 0, 10), marks = "cause")
#' @export
as_pattern <- function(x, window = NULL, ..., coords = NULL, marks = NULL, crs = NULL,
                       layer = NULL) {
  check_dots(...)
  check_given("x")
  points <- read_points(opened(x, "x", layer), "x", coords)
  # A system is declared for coordinates that state none, and "equal-area" is one to move to.
  moved <- identical(crs, "equal-area")
  if (!moved) points$crs <- as_crs(crs) %||% points$crs
  labels <- if (inherits(x, "ppp")) x$marks
  if (!is.null(marks)) {
    labels <- mark_column(points$marks, marks, "marks")
    points <- with_column_used(points, marks)
  }
  region <- study_region(list(points), window, list(), "x", if (moved) crs)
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

mark_column <- function(marks, name, arg) marks[[column_name(marks, name, arg)]]

column_name <- function(marks, name, arg) {
  found <- if (rlang::is_string(name)) column_number(marks, name) else NA
  if (!is.list(marks) || is.na(found)) {
    stop_input(arg, "must name a column of the events' data: {.val {printable(names(marks))}}.")
  }
  names(marks)[found]
}

has_column <- function(marks, name) !is.na(column_number(marks, name))

# The column of exactly that name, or else the only one that differs just in case and punctuation.
column_number <- function(table, name) {
  loose <- function(text) gsub("[^[:alnum:]]", "", tolower(without_mark(printable(enc2utf8(text)))))
  alike <- which(loose(as.character(names(table))) == loose(name) & nzchar(loose(name)))
  c(which(names(table) == name), if (length(alike) == 1) alike, NA)[1]
}
