# Reads covariates as layers: rasters, and functions of x and y.

# A named list of layers. `palette` says whether a colour table makes categories.
read_covariates <- function(x, arg = "covariate", name = "Z", field = NULL, palette = TRUE) {
  if (inherits(x, "covariate_pca")) x <- leading_components(x)
  if (inherits(x, "per_pattern")) {
    stop_input(
      arg, "is from `per_pattern()`, which needs several patterns and a function for them.",
      if (is_period_surfaces(x)) "Take one period's map, as with `[[\"{names(x)[1]}\"]]`.",
      refusal = "one_pattern"
    )
  }
  if (is.character(x) && length(x) > 1) x <- as.list(x)
  layers <- layers_of(opened(x, arg), arg, field, palette)
  if (length(layers) == 0) stop_input(arg, "has no layers.")
  unnamed <- !nzchar(rlang::names2(layers))
  names(layers) <- rlang::names2(layers)
  names(layers)[unnamed] <- paste0(name, if (length(layers) > 1 && nzchar(name)) which(unnamed))
  if (nzchar(name)) names(layers) <- make.unique(names(layers))
  layers
}

xyz_layers <- function(x, arg) {
  table <- unshifted_table(as.data.frame(x), arg)
  columns <- find_coordinates(table, arg)
  if (length(columns) == 1) {
    return(NULL)
  }
  if (identical(names(table)[1], "X") && !1 %in% columns) {
    return(xyz_layers(table[-1], arg))
  }
  table_layers(table, columns, crs_of(x) %||% if (names_degrees(table, columns)) wgs84, arg)
}

# All the components if a kernel can take them, and otherwise the leading ones.
leading_components <- function(pca) {
  count <- length(pca$components)
  if (count > limits$covariates) {
    count <- min(which(cumsum(pca$explained) >= 0.95), 4)
    tell_user(paste(
      "Using the first {count} component{?s}, with {round(100 * sum(pca$explained[1:count]))}% of",
      "the variance. Choose others with `x$components[1:2]`."
    ))
  }
  c(unclass(pca$components)[seq_len(count)], pca[["categories"]])
}

# A list of things, rather than one thing that is stored as a list.
is_collection <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "listof", "solist", "splitppp")))
}

listed_layers <- function(x, arg, field, palette) {
  if (is.null(names(x)) && all(vapply(x, rlang::is_string, NA))) {
    return(file_layers(unlist(x), arg, field, palette))
  }
  parts <- lapply(x, read_covariates, arg, name = "", field = field, palette = palette)
  rename <- function(part, name) {
    if (nzchar(name) && length(part) == 1) names(part) <- name
    lapply(part, in_source_named, name)
  }
  with_tiles_joined(do.call(c, unname(Map(rename, parts, rlang::names2(x)))), arg)
}

# Layers keep their own names, and know the files that they came from.
file_layers <- function(paths, arg, field, palette) {
  read <- function(path) {
    lapply(read_covariates(path, arg, "", field, palette), in_source_named, file_stem(path))
  }
  with_tiles_joined(do.call(c, lapply(paths, read)), arg)
}

function_layer <- function(x, arg, field) {
  if (is.function(x)) {
    x
  } else if (identical(x, "x")) {
    function(x, y) x
  } else if (identical(x, "y")) {
    function(x, y) y
  } else if (inherits(x, "tess")) {
    tile_layer(x)
  } else if (inherits(x, "lpp")) {
    xy <- points_from_lpp(x, arg)
    shape_layer(new_ppp(xy$xy[, 1], xy$xy[, 2], xy$window), arg, field)
  } else if (is_shapes(x)) {
    shape_layer(x, arg, field)
  } else {
    stop_input(
      arg, "must be a raster, a function(x, y), \"x\", \"y\" or a polygon, not {.cls {class(x)}}.",
      "See `?as_covariate`."
    )
  }
}

# The reference system of the first raster that has one. The others must agree with it, unless
# all are to be `carried` into a chosen one.
layer_crs <- function(layers, carried = FALSE) {
  rasters <- Filter(is_gridded, layers)
  systems <- lapply(rasters, crs_of)
  crs <- unlist(systems, use.names = FALSE)[1]
  for (k in seq_along(rasters)[-1]) {
    if (!differ_in_crs(systems[[k]], crs, rasters[[k]], "covariate")) {
      if (!carried) check_same_units(rasters[[k]], rasters[[1]], "covariate", "another layer")
    } else if (!carried) {
      stop_input(
        "covariate",
        "is in the reference system {crs_name(systems[[k]])}, but another is in {crs_name(crs)}.",
        "Choose one to work in with `crs`."
      )
    }
  }
  crs
}

layers_of <- function(x, arg, field, palette) {
  if (is_raster(x)) {
    raster_layers(x, arg, palette)
  } else if (is_collection(x)) {
    listed_layers(x, arg, field, palette)
  } else if ((is.data.frame(x) && !inherits(x, "sf")) || (is.matrix(x) && !is.null(colnames(x)))) {
    xyz_layers(x, arg) %||% stop_input(
      arg, "is a table whose rows are not the cells of a regular grid, each with a value.",
      paste(
        "For values at stations, or at cells repeated for several dates, use",
        "`as_covariate(x, field = , smooth = )`. For the distance to them, use `as_pattern(x)`.",
        "For values at the events and at background points, name their columns."
      )
    )
  } else {
    stats::setNames(
      list(function_layer(x, arg, field)), if (is.character(x)) x else attr(x, "field")
    )
  }
}
