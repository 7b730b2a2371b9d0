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
  shapes <- sf::st_set_crs(shapes, NA)
  if (!all(vapply(shapes, inherits, NA, "XY"))) shapes <- sf::st_zm(shapes)
  if (swapped) shapes * matrix(c(0, 1, 1, 0), 2) else shapes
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
  if (!is.null(field)) stop_input("field", "needs polygons that have attributes.")
  tell_user("`{arg}` holds {kind}, so the covariate is the distance to the nearest of them.")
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
  on_grid <- function(grid) {
    centres <- site_centres(grid)
    from <- crs %||% grid$source
    moved <- if (is.null(from) || identical(from, grid$crs)) {
      paths
    } else {
      carried(paths, from, grid$crs, arg, kind)
    }
    if (is_geographic(grid$crs)) {
      moved <- lapply(moved, function(xy) cbind(wrapped(xy[, 1], mean(centres$x)), xy[, 2]))
    }
    measure(centres$x, centres$y, moved)
  }
  structure(function(x, y) measure(x, y, paths), on_grid = on_grid)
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

# The value of a location: an attribute of the polygon that holds it, or else whether any does.
polygon_layer <- function(shapes, arg, field) {
  values <- polygon_attribute(shapes, field, arg)
  groups <- list(inside = TRUE)
  if (!is.null(values)) {
    empty <- if (inherits(shapes, "sf")) sf::st_is_empty(plane_geometry(shapes)) else FALSE
    values[empty] <- NA
    if (is.character(values)) values <- as_labels(values)
    groups <- split(seq_along(values), values, drop = TRUE)
  }
  part <- function(rows) own_window(if (isTRUE(rows)) shapes else shapes[rows, ], arg)
  windows <- lapply(groups, part)
  crs <- crs_of(shapes)
  # The first polygon that holds a place wins.
  paint <- function(count, inside) {
    code <- rep(length(windows) + 1L, count)
    for (k in rev(seq_along(windows))) code[inside(windows[[k]])] <- k
    if (is.numeric(values)) {
      return(as.numeric(values[vapply(groups, `[`, integer(1), 1)])[code])
    }
    structure(code, levels = make.unique(c(names(groups), "outside")), class = "factor")
  }
  on_grid <- function(grid) paint(length(grid$pixels), function(w) sites_in(grid, w, crs, arg))
  layer <- function(x, y) paint(length(x), function(w) spatstat.geom::inside.owin(x, y, w))
  structure(layer, on_grid = on_grid)
}

# The attribute that gives each polygon's value; NULL for inside against outside.
polygon_attribute <- function(shapes, field, arg) {
  if (!inherits(shapes, c("sf", "SpatVector"))) {
    if (!is.null(field)) stop_input("field", "needs polygons that have attributes.")
    return(NULL)
  }
  table <- if (inherits(shapes, "sf")) sf::st_drop_geometry(shapes) else terra::values(shapes)
  if (!is.null(field)) {
    return(mark_column(table, field, "field"))
  }
  bookkeeping <- "^(o?f?id|objectid|gid|cat|(shape|st)?(area|leng|length)|perimeter)[0-9]*$"
  varied <- vapply(table, function(column) length(unique(column)) > 1, logical(1))
  numbers <- Filter(is.numeric, table[varied & !grepl(bookkeeping, plain_names(names(table)))])
  labels <- Filter(function(column) is.factor(column) || is.character(column), table)
  labels <- c(labels, Filter(is.logical, table[varied]))
  chosen <- if (length(labels) == 1) labels else if (length(numbers) == 1) numbers
  others <- setdiff(
    intersect(c(names(numbers), names(labels)), names(table)[varied]), names(chosen)
  )
  if (length(others) > 0) {
    used <- if (is.null(chosen)) {
      "inside against outside"
    } else {
      "their attribute {.val {names(chosen)}}"
    }
    warn_user(
      paste("The polygons of `{arg}` are read as", used, "and not by {.val {others}}."),
      "Choose an attribute with `as_covariate(x, field = )`."
    )
  }
  chosen[[1]]
}
