# Reads layers at the sites of a grid.

# The grid for a window, less the sites where a layer is unknown, and the layers' values. `lost` is
# the share of the window left out. `region` has the `crs` worked in and the `source` of what states
# none, and `xy` holds the events. With `keep_empty`, a layer with no values counts as constant.
# `cut` is as in cut_grid().
rasterise <- function(window, layers, dimyx = NULL, region = NULL, xy = NULL, keep_empty = FALSE,
                      cut = NULL) {
  if (inherits(region[["lines"]], "read_lines")) {
    return(network_raster(region, layers, dimyx, keep_empty, cut))
  }
  plan <- planned_grid(window, layers, dimyx, region, xy)
  grid <- cut_grid(plan$grid, window, layers, cut)
  own <- is.null(dimyx) || inherits(dimyx, "pixel_step")
  sources <- source_cells(plan$layers, uncut(grid), if (own) xy)
  raster <- known_sites(grid, site_columns(plan$layers, grid, sources$cells), keep_empty)
  # A raster may stop up to half a pixel short of the window without loss.
  short <- any(grid$frame * c(-1, 1) > c(0, grid$shape[1], 0, grid$shape[2]) + 0.501)
  lost <- if (short) 1 - grid_size(grid) * pixel_area(grid) / spatstat.geom::area(window) else 0
  if (!is.null(raster$known)) {
    # A raster that was masked by the window is missing in the pixels that only touch it.
    counted <- if (is_cut(grid)) grid$pixels %in% plan$grid$pixels else TRUE
    lost <- 1 - (1 - max(lost, 0)) * window_mean(raster$known[counted], some_sites(grid, counted))
  }
  c(raster, list(lost = max(lost, 0), moved = sources$moved))
}

# The `grid` and its `columns` at the sites where all are `known`, which is NULL if that is
# everywhere.
known_sites <- function(grid, columns, keep_empty) {
  whole <- list(grid, columns)
  sketches <- function() layer_sketches(whole[[1]], whole[[2]])
  if (isTRUE(keep_empty)) {
    columns <- lapply(columns, function(z) if (anyNA(z) && all(is.na(z))) numeric(length(z)) else z)
  }
  known <- if (any(vapply(columns, anyNA, logical(1)))) stats::complete.cases(columns)
  if (!is.null(known)) {
    grid <- some_sites(grid, known)
    columns <- lapply(columns, `[`, known)
  }
  if (length(grid$pixels) < 4) {
    stop_input(
      if (length(columns) > 0) "covariate" else "X",
      "has fewer than 4 pixels in the window that are not missing (NA).",
      "Check that it covers the window, or give a larger `dimyx`."
    )
  }
  list(grid = grid, columns = columns, known = known, sketches = sketches)
}

# Each layer's values at the sites. The pieces of a pixel differ only in their polygons.
site_columns <- function(layers, grid, cells) {
  advance <- progress(length(layers), "Reading layers")
  announce_bands(layers)
  on.exit(announce_bands(layers, FALSE), add = TRUE)
  whole <- uncut(grid)
  pixels <- if (is_cut(grid)) match(grid$pixels, whole$pixels)
  read <- function(layer, cells, number) {
    if (!is_cut(grid)) {
      layer_values(layer, grid, "covariate", cells)
    } else if (has_outlines(layer)) {
      layer_values(layer, grid, "covariate", NULL, grid$pieces$classes[grid$pieces$kinds, number])
    } else {
      layer_values(layer, whole, "covariate", cells)[pixels]
    }
  }
  Map(function(layer, cells, number, k) {
    on.exit(advance())
    if (!inherits(layer, "ppgof_raster") || !is.null(cells)) {
      return(read(layer, cells, number))
    }
    repeated(paste("values", k), list(layer, grid), read(layer, cells, number))
  }, layers, cells, cumsum(vapply(layers, has_outlines, NA)), seq_along(layers))
}

# The `grid`, and the `layers` on its turn of the globe. No values are read.
planned_grid <- function(window, layers, dimyx, region, xy) {
  foreign <- foreign_layers(layers, region)
  native <- vapply(layers, is_gridded, logical(1)) & !foreign
  if (is_geographic(region$crs)) {
    layers[native] <- lapply(layers[native], wrapped_layer, window$xrange)
  }
  for (layer in layers[native]) check_same_units(layer, window, "covariate", "the window")
  if (is.null(dimyx) && any(foreign)) {
    distinct <- !duplicated(raster_kinds(layers))
    dimyx <- repeated(
      "step", list(raster_keys(layers), window, region$crs),
      foreign_step(layers[foreign & distinct], layers[native], window, region)
    )
  }
  grid <- pixel_grid(window, layers[native], dimyx, xy)
  grid$crs <- region$crs
  grid$source <- region$source
  list(grid = grid, layers = layers)
}

# Is this a raster in another system than the one worked in?
is_foreign <- function(layer, region) {
  is_gridded(layer) &&
    differ_in_crs(crs_of(layer) %||% region$source, region$crs, layer, "covariate")
}

# Square pixels with the area of the finest foreign cell at the window's centre; NULL if a native
# raster is finer. Coarse cells are halved, since the two grids do not line up.
foreign_step <- function(foreign, native, window, region) {
  size <- sqrt(spatstat.geom::area(window))
  centre <- c(mean(window$xrange), mean(window$yrange)) + size * c(0.11, 0.07)
  cell <- function(layer) {
    corners <- rbind(0, diag(size / 1000, 2)) + rep(centre, each = 3)
    own <- crs_of(layer) %||% region$source
    sides <- diff(project(corners, region$crs, own, "covariate")[c(2, 1, 3), ])
    if (is_geographic(own)) sides[, 1] <- wrapped(sides[, 1], 0)
    size / 1000 * sqrt(layer$xstep * layer$ystep / abs(det(sides)))
  }
  finest <- min(vapply(foreign, cell, numeric(1)), size / 8, na.rm = TRUE)
  if (all(vapply(native, function(z) sqrt(z$xstep * z$ystep), numeric(1)) > finest)) {
    pixel_step(rep(signif(min(finest, max(finest / 2, size / 200)), 3), 2))
  }
}

# A numeric vector or a factor, with one value for each site. `cells` are those of a foreign raster,
# and `...` may hold the sites' classes among polygons.
layer_values <- function(layer, grid, arg, cells = source_cells(list(layer), grid)$cells[[1]],
                         ...) {
  if (has_lines(grid)) layer <- network_layer(layer)
  values <- if (all(is_gridded(layer), !is.null(cells))) {
    read_cells(layer, cells)
  } else if (is_gridded(layer)) {
    reshape_cells(resample(layer, grid), function(v) if (fills_frame(grid)) v else v[grid$pixels])
  } else if (!is.null(attr(layer, "on_grid"))) {
    attr(layer, "on_grid")(grid, ...)
  } else {
    # A function is written in the coordinates of the user's data.
    centres <- centres_in(grid, grid$source, arg)
    blaming(arg, "failed when called as function(x, y)", layer(centres[, 1], centres[, 2]))
  }
  if (length(values) != length(grid$pixels)) {
    stop_input(arg, "must return one value for each location.", "Try `Vectorize()`.")
  }
  if (any(is.factor(values), is.logical(values), is.character(values))) {
    return(as.factor(values))
  }
  if (!is.numeric(values)) stop_input(arg, "must have numbers or categories as its values.")
  period <- attr(layer, "period") %||% NA
  if (is.na(period)) as.numeric(values) else as.numeric(values) %% period
}

centres_in <- function(grid, crs, arg) {
  project(do.call(cbind, unname(site_centres(grid))), grid$crs, crs, arg)
}

# The row or column, from one, of a raster or mask that holds each coordinate; NA beyond it.
cell_index <- function(layer, axis, coordinate) {
  first <- (if (axis == 1) layer$xcol else layer$yrow)[1]
  position <- (coordinate - first) / c(layer$xstep, layer$ystep)[axis] + 0.5
  count <- rev(layer$dim)[axis]
  inside <- position > -1e-6 & position < count + 1e-6
  replace(pmin.int(pmax.int(pixel_at(position, axis), 0), count - 1) + 1, which(!inside), NA)
}

# A raster or mask, read at the centres of all the grid's pixels.
resample <- function(layer, grid) {
  index <- function(axis) cell_index(layer, axis, axis_centres(grid, axis))
  read_crossings(layer, index(2), index(1))
}

# Numbers from values that may be logical, or inside against outside.
as_amounts <- function(values, arg) {
  if (!is.factor(values)) {
    return(values)
  }
  amounts <- c(`TRUE` = 1, `FALSE` = 0, inside = 1, outside = 0)[levels(values)]
  if (anyNA(amounts)) stop_input(arg, "must be numeric or logical, not categories.")
  unname(amounts)[values]
}

one_layer <- function(x, arg, field = NULL) {
  layers <- read_covariates(x, arg, field = field)
  if (length(layers) > 1) stop_input(arg, "must have one layer.")
  layers[[1]]
}

# The weight of each site in a test's integral.
integral_weights <- function(weight, grid) {
  if (is.null(weight)) {
    return(NULL)
  }
  region <- inherits(weight, c("owin", "sf", "sfc", "bbox", "SpatVector"))
  layer <- if (region) own_window(weight, "weight") else one_layer(weight, "weight")
  on_block <- function(block) {
    if (region) {
      return(seq_along(block$pixels) %in% sites_in(block, layer, crs_of(weight), "weight"))
    }
    ends <- block$origin[1] + c(0, block$shape[1] * block$step[1])
    own <- if (is_gridded(layer) && is_geographic(block$crs)) wrapped_layer(layer, ends) else layer
    as_amounts(layer_values(own, block, "weight"), "weight")
  }
  values <- as.numeric(unlist(lapply(grid_blocks(grid), on_block)))
  values[is.na(values)] <- 0
  if (min(values) < 0 || max(values) > 1e15 || max(values) < 1e-15) {
    stop_input(
      "weight", "must be finite, never negative, and positive somewhere in the window.",
      "Its largest value must lie between 1e-15 and 1e15."
    )
  }
  values
}
