# Covariates without events: those of a prediction, or of a principal components analysis.

# The layers on a grid, where there are no events.
layers_alone <- function(layers, window, dimyx, crs, cut = NULL) {
  if (!is.null(window)) window <- opened(window, "window")
  source <- layer_crs(layers, !is.null(crs)) %||% crs_of(window)
  own <- crs_of(window) %||% source
  given <- if (!is.null(window)) list(window = own_window(window, "window", own), crs = own)
  if (is.null(window) && !any(vapply(layers, is_gridded, logical(1)))) {
    stop_input("window", "is needed when no covariate is a raster.")
  }
  crs <- working_crs(crs, source, function() region_extent(given, list(), layers, source))
  region <- if (is.null(given)) {
    shared_frame(layers, crs, source)
  } else {
    carried_window(given$window, own, crs, "window")
  }
  notice_distortion(crs, region)
  raster <- rasterise(
    region, layers, dimyx, list(crs = crs, source = if (!identical(crs, source)) source),
    cut = cut
  )
  if (!is.null(window)) warn_of_losses(raster$lost, 0, region)
  Map(notice_meaning, layers, raster$columns, names(layers), MoreArgs = list(grid = raster$grid))
  note_layers(layers, raster$columns)
  raster
}

# The places of a prediction for spatstat: the `columns` of the covariates, and their `count`. They
# are the sites of a `grid` or, for `locations`, those that the points are `at`.
new_places <- function(layers, model, locations, window, dimyx) {
  raster <- new_raster(
    layers, grid_blocks(model$domain$grid)[[1]], !is.null(locations), window, dimyx
  )
  if (is.null(locations)) {
    return(c(raster[c("grid", "columns")], list(count = length(raster$grid$pixels))))
  }
  at <- sites_at(locations, raster$grid, grid_window(raster$grid))
  list(columns = lapply(raster$columns, `[`, at), count = length(at), at = at)
}

table_columns <- function(newdata, model) {
  lapply(needed_layers(as.list(newdata), model), function(values) {
    if (is.numeric(values) || all(is.na(values))) as.numeric(values) else as.factor(values)
  })
}

# Rasters that state no system are in that of the fit's data. Their values are taken as they are.
with_fits_system <- function(layers, grid) {
  lapply(layers, function(z) {
    if (is_gridded(z) && is.null(crs_of(z))) attr(z, "crs") <- grid$source %||% grid$crs
    structure(z, period = NA)
  })
}

# Unless tables are always taken by `rows`, one whose rows are the cells of a grid is a raster.
is_value_table <- function(x, rows) {
  is.data.frame(x) && (rows || (!inherits(x, "sf") &&
    is.null(tryCatch(xyz_layers(x, "newdata"), ppgof_error = function(e) NULL))))
}

needed_layers <- function(layers, model) {
  needed <- names(model$seen)
  offered <- c(needed, model$offered)
  if (length(layers) == 1 && length(needed) == 1 && !names(layers) %in% offered) {
    if (!names(layers) %in% c("Z", "lyr.1", "lyr1", "layer")) {
      warn_user("The layer {.val {names(layers)}} of `newdata` is taken for {.val {needed}}.")
    }
    names(layers) <- needed
  }
  if (!all(needed %in% names(layers))) {
    stop_input(
      "newdata", "lacks {.val {setdiff(needed, names(layers))}}; it has {.val {names(layers)}}."
    )
  }
  layers[if (length(needed) > 0) needed else 1]
}

# The layers in the system of the fit's `grid`. Rasters stay in their own if they reach far beyond
# it, where its projection would fail, or if only their values at some `points` are wanted.
new_raster <- function(layers, grid, points, window, dimyx) {
  layers <- with_fits_system(layers, grid)
  gridded <- vapply(layers, is_gridded, NA)
  if (!any(gridded)) window <- window %||% with_crs(grid_window(grid), grid$crs)
  own <- all(gridded) && stay_in_own_system(layers, grid, points)
  if (!own && is.null(window %||% dimyx) && are_projected_cells(layers, grid)) {
    return(on_fits_lattice(layers, grid))
  }
  if (!own) {
    return(layers_alone(layers, window, dimyx, grid$crs))
  }
  raster <- suppressWarnings(layers_alone(layers, window, dimyx, NULL), classes = "ppgof_degrees")
  raster$grid$source <- grid$source %||% grid$crs
  raster
}

stay_in_own_system <- function(layers, grid, points) {
  length(unique(lapply(layers, crs_of))) == 1 && is_foreign(layers[[1]], grid) &&
    (points || is_far(layers[[1]], grid))
}

# Are these the cells that the fit was given, and that it projected?
are_projected_cells <- function(layers, grid) {
  !is.null(grid[["own"]]) && identical(own_frame(layers)[1:3], grid$own[1:3]) &&
    any(foreign_layers(layers, grid))
}

# Rasters on the cells that the fit was given, projected onto the fit's own pixels. The frame is the
# fit's, and as much more as their values need.
on_fits_lattice <- function(layers, grid) {
  covered <- shared_frame(layers, grid$crs, grid$source)
  ends <- (cbind(covered$xrange, covered$yrange) - rep(grid$origin, each = 2)) /
    rep(grid$step, each = 2)
  ends <- rbind(pmin(floor(ends[1, ]), 0), pmax(ceiling(ends[2, ]), grid$shape))
  framed <- function(ends) {
    corners <- rep(grid$origin, each = 2) + ends * rep(grid$step, each = 2)
    spatstat.geom::owin(corners[, 1], corners[, 2], unitname = grid$units)
  }
  raster <- rasterise(framed(ends), layers, pixel_step(grid$step), grid, cut = FALSE)
  before <- raster$grid$pixels - 1
  at <- cbind(
    before %/% raster$grid$shape[2] + ends[1, 1], before %% raster$grid$shape[2] + ends[1, 2]
  )
  # A pixel or two at the edge differ with the way that the frame was projected.
  near <- function(k) at[, k] >= -2 & at[, k] < grid$shape[k] + 2
  if (all(near(1), near(2))) {
    raster <- rasterise(
      framed(rbind(0, grid$shape)), layers, pixel_step(grid$step), grid, cut = FALSE
    )
  }
  Map(notice_meaning, layers, raster$columns, names(layers), MoreArgs = list(grid = raster$grid))
  raster
}

# Does any part of a raster lie over 60 degrees from the centre of a grid?
is_far <- function(layer, grid) {
  points <- project(frame_points(layer, 9), crs_of(layer), wgs84, "newdata")
  centre <- project(rbind(grid$origin + grid$shape * grid$step / 2), grid$crs, wgs84, "newdata")
  !isTRUE(min(on_sphere(points) %*% t(on_sphere(centre))) > 0.5)
}
