# Reference systems. A system is held as the WKT text of its horizontal part, or NULL.

wgs84 <- paste0(
  'GEOGCRS["WGS 84",DATUM["World Geodetic System 1984",',
  'ELLIPSOID["WGS 84",6378137,298.257223563]],CS[ellipsoidal,2],AXIS["latitude",north],',
  'AXIS["longitude",east],ANGLEUNIT["degree",0.0174532925199433],ID["EPSG",4326]]'
)

crs_of <- function(x) {
  text <- stated_crs(x)
  if (!is.null(text) && !is_wkt(text) && !identical(text, "") && !anyNA(text)) text <- as_crs(text)
  if (is_wkt(text)) horizontal_crs(text)
}

is_wkt <- function(text) rlang::is_string(text) && grepl("^\\s*[A-Z_]+\\[", text)

# A local or vertical system says nothing of where things are, and can crash PROJ.
horizontal_crs <- function(text) {
  if (grepl("^\\s*COMP(OUNDCRS|D_CS)", text)) {
    text <- sub('^[^"]*"[^"]*",\\s*', "", text)
    characters <- strsplit(text, "")[[1]]
    depth <- cumsum((characters == "[") - (characters == "]"))
    text <- substr(text, 1, which(depth == 0 & characters == "]")[1])
  }
  if (!grepl("^\\s*(ENG|LOCAL_CS|VERT|PARAMETRIC|TIME)", text)) text
}

# The window, marked so that every pattern in it remembers the system.
with_crs <- function(window, crs) {
  structure(window, crs = crs, frame = if (!is.null(crs)) c(window$xrange, window$yrange))
}

as_crs <- function(crs) {
  if (is.null(crs)) {
    return(NULL)
  }
  need_package("sf", "crs")
  if (inherits(crs, c("SpatRaster", "SpatVector", "ppp", "im"))) crs <- crs_of(crs) %||% NA
  blaming("crs", "is not a reference system", crs_of(suppressWarnings(sf::st_crs(crs)))) %||%
    stop_input("crs", "is not a reference system.")
}

crs_name <- function(crs) sub('^[^"]*"([^"]*)".*$', "\\1", crs)

# A system with no name of its own is described by its method.
crs_text <- function(crs) {
  name <- crs_name(crs)
  method <- regmatches(crs, regexpr('METHOD\\["[^"]*"', crs))
  if (name %in% c("unknown", "unnamed") && length(method) > 0) crs_name(method) else name
}

is_geographic <- function(crs) {
  start <- "^\\s*(BOUNDCRS\\[\\s*SOURCECRS\\[\\s*)?"
  !is.null(crs) && grepl(paste0(start, "(GEOG|GEODCRS.*CS\\[ellipsoidal)"), crs)
}

crs_unit <- function(crs) {
  if (is.null(crs) || is_geographic(crs)) {
    return(NULL)
  }
  units <- regmatches(crs, gregexpr('ORDER\\[1\\],\\s*LENGTHUNIT\\["[^"]*"', crs))[[1]]
  unit <- if (length(units) > 0) crs_name(units[1])
  if (isTRUE(unit %in% c("metre", "kilometre"))) paste0(unit, c("", "s")) else unit
}

# Transforms a two-column matrix. Where either system is unknown, they are
# taken to be the same.
project <- function(xy, from, to, arg) {
  if (any(is.null(from), is.null(to), identical(from, to), nrow(xy) == 0)) {
    return(xy)
  }
  if (!isNamespaceLoaded("terra")) need_package("sf", arg)
  moved <- tryCatch(project_with_proj(xy, from, to), error = function(e) NA)
  if (!any(is.finite(moved))) {
    stop_input(arg, "cannot be transformed from {crs_name(from)} to {crs_name(to)}.")
  }
  if (is_geographic(from) && is_geographic(to)) moved[, 1] <- wrapped(moved[, 1], xy[, 1])
  # Two spellings of one system must leave the coordinates exactly as they were.
  same <- function(rows, tolerance) isTRUE(all.equal(c(moved[rows, ]), c(xy[rows, ]), tolerance))
  if (same(seq_len(min(nrow(xy), 100)), 1e-3) && same(TRUE, 1e-11)) xy else moved
}

project_with_proj <- function(xy, from, to) {
  if (is_geographic(from)) xy[, 1] <- ifelse(abs(xy[, 1]) > 180, wrapped(xy[, 1], 0), xy[, 1])
  if (!requireNamespace("sf", quietly = TRUE)) {
    return(terra::project(xy, from, to))
  }
  sf::sf_project(
    parsed_crs(from), parsed_crs(to), xy,
    keep = TRUE, warn = FALSE, authority_compliant = FALSE
  )
}

parsed_systems <- new.env(parent = emptyenv())

# Parsing a system takes far longer than projecting a period's events, so the last few are kept.
parsed_crs <- function(crs) {
  key <- rlang::hash(crs)
  if (length(parsed_systems) > 16) rm(list = names(parsed_systems), envir = parsed_systems)
  parsed_systems[[key]] <- parsed_systems[[key]] %||% sf::st_crs(crs)
  parsed_systems[[key]]
}

# Would a transformation move anything in this window or raster?
differ_in_crs <- function(from, to, frame, arg) {
  inner <- function(ends) ends + c(1, -1) * diff(ends) / 4
  probes <- cbind(inner(frame$xrange), inner(frame$yrange))
  !identical(project(probes, from, to, arg), probes)
}

stated_crs <- function(x) {
  if (inherits(x, c("sf", "sfc", "stars", "bbox", "crs", "Spatial"))) {
    need_package("sf", "crs")
    sf::st_crs(x)$wkt
  } else if (inherits(x, c("SpatRaster", "SpatVector"))) {
    terra::crs(x)
  } else if (inherits(x, "Raster")) {
    # Without rgdal, raster has only the PROJ string.
    if (!is.na(raster::projection(x))) suppressWarnings(raster::wkt(x)) %||% raster::projection(x)
  } else if (inherits(x, "owin")) {
    # spatstat keeps a window's attributes when it moves or rescales it.
    if (identical(attr(x, "frame"), c(x$xrange, x$yrange))) attr(x, "crs", exact = TRUE)
  } else if (inherits(x, "ppp") && !is.null(attr(x$window, "frame"))) {
    stated_crs(x$window)
  } else {
    attr(x, "crs", exact = TRUE)
  }
}
