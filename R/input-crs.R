# Reference systems and units. A system is held as its WKT text, or NULL.

crs_of <- function(x) {
  text <- if (inherits(x, c("sf", "sfc", "stars", "bbox", "crs"))) {
    sf::st_crs(x)$wkt
  } else if (inherits(x, c("SpatRaster", "SpatVector"))) {
    terra::crs(x)
  } else if (inherits(x, "Raster")) {
    if (!is.na(raster::projection(x))) raster::wkt(x)
  } else {
    attr(x, "crs", exact = TRUE)
  }
  if (rlang::is_string(text) && nzchar(text)) text
}

as_crs <- function(crs) {
  if (is.null(crs)) {
    return(NULL)
  }
  need_package("sf", "crs")
  blaming("crs", "is not a reference system", crs_of(sf::st_crs(crs))) %||%
    stop_input("crs", "is not a reference system.")
}

crs_name <- function(crs) sub('^[^"]*"([^"]*)".*$', "\\1", crs)

is_geographic <- function(crs) {
  !is.null(crs) && grepl("^(BOUNDCRS\\[\\s*SOURCECRS\\[\\s*)?GEOG", crs)
}

crs_unit <- function(crs) {
  if (is.null(crs) || is_geographic(crs)) {
    return(NULL)
  }
  units <- regmatches(crs, gregexpr('ORDER\\[1\\],\\s*LENGTHUNIT\\["[^"]*"', crs))[[1]]
  if (length(units) > 0) crs_name(units[1])
}

# Transforms a two-column matrix. Where either system is unknown, they are
# taken to be the same.
project <- function(xy, from, to, arg) {
  if (is.null(from) || is.null(to) || identical(from, to) || nrow(xy) == 0) {
    return(xy)
  }
  moved <- tryCatch(project_with_proj(xy, from, to), error = function(e) NA)
  if (!any(is.finite(moved))) {
    stop_input(arg, "cannot be transformed from {crs_name(from)} to {crs_name(to)}.")
  }
  # Two spellings of one system must leave the coordinates exactly as they were.
  if (isTRUE(all.equal(c(moved), c(xy), tolerance = 1e-11))) xy else moved
}

project_with_proj <- function(xy, from, to) {
  if (requireNamespace("sf", quietly = TRUE)) {
    sf::sf_project(sf::st_crs(from), sf::st_crs(to), xy, keep = TRUE, warn = FALSE)
  } else {
    terra::project(xy, from, to)
  }
}

# For what cannot be transformed without resampling. `frame` is any window.
check_same_crs <- function(from, to, frame, arg, other) {
  corners <- cbind(frame$xrange, frame$yrange)
  if (!identical(project(corners, from, to, arg), corners)) {
    stop_input(
      arg, "is in the reference system {crs_name(from)}, but {other} is in {crs_name(to)}.",
      "Project one of them first, for example with `terra::project()`."
    )
  }
}

# The length of an object's unit in metres; NA if it is not a unit we know.
metres_in_unit <- function(x) {
  unit <- spatstat.geom::unitname(x)
  known <- c(
    "^(m|metre|meter)s?$" = 1, "^(km|kilometre|kilometer)s?$" = 1000,
    "^(cm|centimetre|centimeter)s?$" = 0.01, "^(ft|foot|feet|us survey foot)$" = 0.3048,
    "^miles?$" = 1609.344
  )
  matches <- vapply(names(known), grepl, logical(1), tolower(unit$singular))
  unname(known[matches][1]) * unit$multiplier
}

check_same_units <- function(a, b, arg, other) {
  units <- lapply(list(a, b), spatstat.geom::unitname)
  if (identical(units[[1]], units[[2]])) {
    return(invisible())
  }
  if (isTRUE(abs(metres_in_unit(a) / metres_in_unit(b) - 1) > 1e-6)) {
    stop_input(
      arg, "is in {unit_text(units[[1]])}, but {other} is in {unit_text(units[[2]])}.",
      "Convert one of them with `rescale()`."
    )
  }
}

unit_text <- function(unit) {
  if (unit$multiplier == 1) unit$plural else paste("units of", unit$multiplier, unit$plural)
}

warn_geographic <- function() {
  warn_user(
    "The coordinates are longitude and latitude, so areas and distances are distorted.",
    "Project the data first, for example with `sf::st_transform()` and `terra::project()`."
  )
}

distance_text <- function(distance, units) {
  text <- format(signif(distance, 3), trim = TRUE, drop0trailing = TRUE)
  if (is.null(units) || spatstat.geom::is.vanilla(units)) text else paste(text, unit_text(units))
}
