#' Convert events to a point pattern
#'
#' Every ppgof function reads its events in this way, so you need to call `as_pattern()` only to
#' say what a file does not, to keep marks, or to leave records out. [check_data()] shows what was
#' understood.
#'
#' @details
#' **Coordinates** are found by name, in any case or order: `x` and `y`, longitude and latitude, or
#' easting and northing, also within names such as `POINT_X` or `LAT_WGS84`. A matrix without names
#' has x first. They may be degrees and minutes, or carry their hemisphere, in one column or in
#' several. Both may be in one column, as `POINT (lon lat)` or as a pair. A column of UTM zones is
#' used. Columns that seem swapped are put right with a warning, or named in an error.
#'
#' **Files** are recognised by their contents. A table may be separated by commas, tabs, semicolons,
#' pipes or spaces, in UTF-8, UTF-16 or Latin-1; or be a workbook (with the package readxl) or JSON
#' records (with jsonlite). Titles, comments, a row of units and footers are left out, and a message
#' quotes them. Every other line must become a row, or there is an error. Words such as `n/a` are
#' missing values. Where a number such as `412,345` may have thousands or decimals, a warning says
#' which was taken. Labels such as 1.1 and 1.10 stay apart. Shapes may be in any format that sf
#' reads.
#'
#' **Folders and archives** are searched at any depth. Tables with the same columns, whose names
#' differ only in numbers or months, are joined. A damaged or cut archive is an error. What is
#' unpacked is removed at once, but for NetCDF files and rasters of over 25 million cells, which
#' stay in R's temporary folder.
#'
#' **Every row is one event.** Rows whose `occurrenceStatus` is absent are dropped, and so is a last
#' row of totals. A warning says if a column seems to hold other absences, counts or several
#' species. Functions that read rasters also warn if places are less exact than the pixels, because
#' they state so or lie on a coarser grid. Such events take the covariates of other places.
#'
#' **Reference systems.** Events and windows are transformed to the system of the raster they are
#' used with, or else of the window, unless `crs` chooses another. A pattern remembers its system
#' until it is moved or rescaled. Columns named as longitude and latitude are taken as WGS 84. An
#' object with no system, or only a local one, is assumed to match the others. Longitudes may cross
#' the 180th meridian, or run from 0 to 360. Degrees run with a warning, since their areas are
#' distorted. So does any system, such as Web Mercator, whose areas are over 2.5 % out in the
#' window.
#'
#' **The window** is the region that was searched for events, and it affects
#' every result. With none given, functions that have a raster use its
#' non-missing area, with a warning if the events cover little of it, and the others use the
#' events' bounding rectangle. Overlapping polygons are merged.
#'
#' **Dropped events** are counted in a warning: rows with a missing or an impossible coordinate,
#' events outside the window, and (except in a `ppp`) events at exactly (0, 0), a common code for an
#' unknown location. Duplicates are kept, with a warning.
#'
#' @param x A `ppp`; points from sf, terra or sp; a data frame or matrix of coordinates; or
#'   the name of a file of any of those.
#' @param window `NULL`, an `owin`, polygons from sf, terra or sp, a raster (its non-missing
#'   area), an extent, or four numbers: named, or in the order `c(xmin, xmax, ymin, ymax)`.
#'   A `ppp` is cut to it. Lines make it a network; see [networks].
#' @param ... Must be empty.
#' @param coords `NULL`, or a character vector naming the x and y columns, or one column with both.
#'   `c(y = "place")` says that y comes first in that column.
#' @param marks `NULL`, or a character vector naming the columns to keep as marks.
#' @param crs `NULL`, or the reference system of a table's coordinates, in any form that
#'   `sf::st_crs()` takes; or the string `"equal-area"`, to project data whose areas are distorted.
#' @param layer `NULL`, or a string or an integer: the layer of a GeoPackage, the sheet of a
#'   workbook, or the file of an archive. The end of a name chooses all the files that have it.
#' @param dec `NULL`, or the string `"."` or `","`: the decimal mark in a file.
#' @param date_format `NULL`, or a string that says how the first of `marks` gives dates: a format
#'   of [strptime()], or a unit and an origin, as in `"days since 1899-12-30"`.
#' @param uncertainty `NULL`, or a positive number of metres. Records whose column of uncertainty,
#'   such as `coordinateUncertaintyInMeters`, is larger are dropped, with a count. Those that state
#'   none are kept.
#' @param thin `NULL`; a raster; or a positive number, the side of square cells in the pattern's
#'   units. One record is kept in each cell, and for each label if the marks are labels: the most
#'   exact, or else the first. The intensity is then one of occupied cells, and not of events.
#' @param tolerance `NULL`, or a positive number: how far an event may be moved onto the lines of a
#'   network, in metres if those were in degrees; see [networks].
#' @return A `ppp` or, on a network, an `lpp`, with its reference system, if known, as attribute
#'   `crs`.
#' @seealso [as_covariate()], [check_data()]
#' @examples
#' fires <- data.frame(Y = c(2, 5, 7, NA), X = c(1, 4, 8, NA), cause = c("a", "b", "a", NA))
#' as_pattern(fires, window = c(0, 10, 0, 10), marks = "cause")
#' @export
as_pattern <- function(x, window = NULL, ..., coords = NULL, marks = NULL, crs = NULL,
                       layer = NULL, dec = NULL, date_format = NULL, uncertainty = NULL,
                       thin = NULL, tolerance = NULL) {
  check_dots(...)
  check_given("x")
  check_decimal_mark(dec)
  check_unused(c(date_format = !is.null(date_format) && is.null(marks)), "without `marks`")
  points <- read_points(opened(x, "x", layer = layer, dec = dec, events = TRUE), "x", coords)
  # A system is declared for coordinates that state none, and "equal-area" is one to move to.
  moved <- identical(crs, "equal-area")
  if (!moved) points$crs <- as_crs(crs) %||% points$crs
  labels <- if (inherits(x, c("ppp", "lpp"))) points$marks
  if (!is.null(marks)) labels <- kept_marks(points, marks, date_format)
  for (name in marks) points <- with_column_used(points, name)
  rows <- if (is.null(uncertainty)) seq_len(points$given) else exact_points(points, uncertainty)
  window <- if (!is.null(window)) opened(window, "window")
  lines <- study_lines(list(points), window, NULL)
  check_unused(c(tolerance = !is.null(tolerance) && is.null(lines)), "without lines as `window`")
  if (!is.null(tolerance)) check_positive(tolerance, "tolerance")
  exact <- if (is.null(uncertainty)) points else some_points(points, rows)
  region <- network_region(
    lines, list(exact), window, list(), "x", if (moved) crs, tolerance
  )
  placed <- place_points(region$points[[1]], region$window, "x", is.null(thin))
  rows <- rows[placed$kept]
  X <- with_labels(placed$X, labels, rows, marks)
  if (!is.null(thin)) X <- X[thinned(X, region$crs, thin, X$marks, points$uncertainty[rows])]
  if (!is.null(lines)) X <- network_holder(region$lines, region$window, "window")(X)
  structure(X, crs = region$crs)
}

# The pattern with these `rows` of the labels. `marks` are the names that the user chose.
with_labels <- function(X, labels, rows, marks) {
  if (!is.null(labels)) {
    labelled <- function(column) {
      if (is.character(column)) as_labels(column) else with_composed_levels(column, FALSE)
    }
    spatstat.geom::marks(X) <- if (is.data.frame(labels)) {
      kept <- labels[rows, , drop = FALSE]
      if (is.null(marks)) kept else list2DF(lapply(kept, labelled))
    } else {
      labelled(labels[rows])
    }
  }
  X
}

check_decimal_mark <- function(dec) {
  if (!is.null(dec) && !isTRUE(dec %in% c(".", ","))) stop_input("dec", "must be \".\" or \",\".")
}

# The columns that `names` names. A `date_format` is that of the first.
kept_marks <- function(points, names, date_format) {
  if (!is.character(names) || length(names) == 0) mark_column(points$marks, NA, "marks")
  columns <- lapply(stats::setNames(nm = names), mark_column, marks = points$marks, arg = "marks")
  if (!is.null(date_format)) columns[[1]] <- formatted_dates(columns[[1]], date_format)
  if (length(columns) == 1) columns[[1]] else list2DF(columns)
}

# An accented letter may be stored as one character or as two.
composed <- function(text) utf8::utf8_normalize(printable(enc2utf8(text)))

# With `always`, any values become a factor.
with_composed_levels <- function(values, always = TRUE) {
  if (always) values <- as.factor(values)
  if (is.factor(values)) levels(values) <- composed(levels(values))
  values
}

# Text as a factor. Spaces around a label are no part of it, and an empty one is missing.
as_labels <- function(text) {
  labels <- as.factor(text)
  trimmed <- trimws(composed(levels(labels)), whitespace = "[\\h\\v]")
  labels <- factor(trimmed[labels], unique(trimmed[nzchar(trimmed)]))
  alike <- levels(labels)[duplicated(tolower(levels(labels)))]
  if (length(alike) > 0) {
    warn_user("Labels that differ only in case, such as {.val {alike[1]}}, are kept apart.")
  }
  labels
}

mark_column <- function(marks, name, arg) spelt(marks[[column_name(marks, name, arg)]])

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
  loose <- function(text) gsub("[^[:alnum:]]", "", tolower(without_mark(composed(text))))
  alike <- which(loose(as.character(names(table))) == loose(name) & nzchar(loose(name)))
  c(which(names(table) == name), if (length(alike) == 1) alike, NA)[1]
}
