# Points, lines and polygons as covariates. Each becomes a function(x, y) whose attribute
# `on_grid` gives its values at a grid's sites, in the grid's reference system.

is_shapes <- function(x) {
  inherits(x, c("owin", "ppp", "psp", "linnet", "sf", "sfc", "sfg", "SpatVector"))
}

# "polygons", "lines" or "points".
shape_kind <- function(x, arg) {
  kinds <- c(owin = "polygons", ppp = "points", psp = "lines", linnet = "lines")
  if (inherits(x, names(kinds))) {
    return(unname(kinds[inherits(x, names(kinds), which = TRUE) > 0][1]))
  }
  if (inherits(x, "SpatVector")) {
    return(terra::geomtype(x))
  }
  dimensions <- sf::st_dimension(plane_geometry(x))
  if (all(is.na(dimensions))) stop_input(arg, "has only empty geometries.")
  c("points", "lines", "polygons")[max(dimensions, na.rm = TRUE) + 1]
}

# An sf object's geometry in the plane, x first: without Z, M or a reference system.
plane_geometry <- function(x) {
  if (inherits(x, "SpatVector")) x <- sf::st_as_sf(x)
  shapes <- sf::st_geometry(x)
  swapped <- sf::st_axis_order() && isTRUE(sf::st_crs(shapes)$yx)
  shapes <- straightened(sf::st_set_crs(shapes, NA))
  if (!all(vapply(shapes, inherits, NA, "XY"))) shapes <- sf::st_zm(shapes)
  if (swapped) shapes * matrix(c(0, 1, 1, 0), 2) else shapes
}

# Arcs become short straight lines, which is all that sf can compute with.
straightened <- function(shapes) {
  curved <- function(shape) {
    grepl("CURVE|SURFACE|CIRCULAR", class(shape)[2]) ||
      (inherits(shape, "GEOMETRYCOLLECTION") && any(vapply(shape, curved, NA)))
  }
  if (!any(vapply(shapes, curved, NA))) {
    return(shapes)
  }
  files <- tempfile(fileext = c(".csv", ".gpkg"))
  on.exit(unlink(files))
  wkt <- sf::st_as_text(shapes, digits = 17)
  utils::write.csv(data.frame(id = seq_along(wkt), WKT = wkt), files[1], row.names = FALSE)
  sf::gdal_utils(
    "vectortranslate", files[1], files[2], c("-f", "GPKG", "-nlt", "CONVERT_TO_LINEAR")
  )
  sf::st_set_crs(sf::st_geometry(sf::st_read(files[2], quiet = TRUE)), NA)
}

# The single points, lines or polygons of some geometries, less the empty ones.
simple_parts <- function(shapes, type) {
  shapes <- shapes[!sf::st_is_empty(shapes)]
  if (any(sf::st_is(shapes, "GEOMETRYCOLLECTION"))) {
    shapes <- sf::st_collection_extract(shapes, type, warn = FALSE)
  }
  shapes <- shapes[sf::st_is(shapes, c(type, paste0("MULTI", type)))]
  if (length(shapes) == 0) shapes else sf::st_cast(sf::st_cast(shapes, paste0("MULTI", type)), type)
}

shape_layer <- function(x, arg, field) {
  kind <- shape_kind(x, arg)
  if (kind == "polygons") {
    return(polygon_layer(x, arg, field))
  }
  if (!is.null(field)) {
    if (kind == "lines") {
      return(attribute_layer(x, arg, field))
    }
    stop_input(
      "field", "needs polygons or lines that have attributes.",
      "To average values at points, also give `smooth`."
    )
  }
  tell_user("`{arg}` holds {kind}, so the covariate is the distance to the nearest of them.")
  if (kind == "lines") notice_unused_attributes(x, arg, "give a distance")
  distance_layer(x, kind, arg)
}

distance_layer <- function(shapes, kind, arg) {
  crs <- crs_of(shapes)
  paths <- shape_paths(shapes, kind, arg)
  if (length(paths) == 0 || nrow(paths[[1]]) == 0) stop_input(arg, "has no {kind}.")
  measure <- function(x, y, paths) {
    ends <- function(rows) do.call(rbind, lapply(paths, function(xy) xy[rows(xy), , drop = FALSE]))
    from <- ends(function(xy) if (kind == "lines") -nrow(xy) else TRUE)
    to <- ends(function(xy) if (kind == "lines") -1 else TRUE)
    frame <- spatstat.geom::owin(
      range(x, from[, 1], to[, 1]) + c(-1, 1), range(y, from[, 2], to[, 2]) + c(-1, 1)
    )
    targets <- if (kind == "lines") {
      spatstat.geom::psp(from[, 1], from[, 2], to[, 1], to[, 2], frame, check = FALSE)
    } else {
      new_ppp(from[, 1], from[, 2], frame)
    }
    spatstat.geom::nncross(new_ppp(x, y, frame), targets, what = "dist")
  }
  # At some points of a grid's system.
  distances <- function(xy, grid) {
    from <- crs %||% grid$source
    moved <- if (is.null(from) || identical(from, grid$crs)) {
      paths
    } else {
      carried(paths, from, grid$crs, arg, kind)
    }
    if (is_geographic(grid$crs)) {
      moved <- lapply(moved, function(path) cbind(wrapped(path[, 1], mean(xy[, 1])), path[, 2]))
    }
    measure(xy[, 1], xy[, 2], moved)
  }
  on_grid <- function(grid) distances(site_matrix(grid), grid)
  structure(function(x, y) measure(x, y, paths), on_grid = on_grid, distances = distances)
}

# A matrix of vertices for each line, or one of all the points.
shape_paths <- function(shapes, kind, arg) {
  if (inherits(shapes, "linnet")) shapes <- shapes$lines
  if (inherits(shapes, "ppp")) {
    return(list(cbind(shapes$x, shapes$y)))
  }
  if (inherits(shapes, "psp")) {
    return(apply(as.matrix(shapes$ends), 1, matrix, 2, byrow = TRUE, simplify = FALSE))
  }
  need_package("sf", arg)
  parts <- simple_parts(plane_geometry(shapes), if (kind == "lines") "LINESTRING" else "POINT")
  if (kind == "lines") lapply(parts, unclass) else list(do.call(rbind, lapply(parts, unclass)))
}
