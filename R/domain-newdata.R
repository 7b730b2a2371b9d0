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

# The places of a prediction: the `columns` of the covariates that are `seen`, and their `count`.
# Rasters also give a `grid` and, for `locations`, the site of each as `at`. The model has `seen`
# the `levels`, or the `range` and the `period`, of each covariate.
new_places <- function(newdata, model, locations, window, dimyx) {
  newdata <- opened(newdata, "newdata")
  if (is_value_table(newdata, isTRUE(model$rows))) {
    given <- c(locations = !is.null(locations), window = !is.null(window), dimyx = !is.null(dimyx))
    check_unused(given, "to a table of covariates")
    columns <- lapply(needed_layers(as.list(newdata), model), function(values) {
      if (is.numeric(values) || all(is.na(values))) as.numeric(values) else as.factor(values)
    })
    return(list(columns = columns, count = nrow(newdata)))
  }
  layers <- needed_layers(read_covariates(newdata, "newdata"), model)
  raster <- new_raster(
    layers, grid_blocks(model$domain$grid)[[1]], !is.null(locations), window, dimyx
  )
  places <- c(raster[c("grid", "columns")], list(count = length(raster$grid$pixels)))
  if (!is.null(locations)) places$at <- sites_at(locations, raster$grid, grid_window(raster$grid))
  places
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
  stated <- function(z) {
    if (is_gridded(z) && is.null(crs_of(z))) attr(z, "crs") <- grid$source %||% grid$crs
    structure(z, period = NA)
  }
  layers <- lapply(layers, stated)
  gridded <- vapply(layers, is_gridded, NA)
  if (!any(gridded)) window <- window %||% with_crs(grid_window(grid), grid$crs)
  own <- all(gridded) && length(unique(lapply(layers, crs_of))) == 1 &&
    is_foreign(layers[[1]], grid) && (points || is_far(layers[[1]], grid))
  if (!own) {
    return(layers_alone(layers, window, dimyx, grid$crs))
  }
  raster <- suppressWarnings(layers_alone(layers, window, dimyx, NULL), classes = "ppgof_degrees")
  raster$grid$source <- grid$source %||% grid$crs
  raster
}

# Does any part of a raster lie over 60 degrees from the centre of a grid?
is_far <- function(layer, grid) {
  along <- function(ends) seq(ends[1], ends[2], length.out = 9)
  points <- project(
    as.matrix(expand.grid(along(layer$xrange), along(layer$yrange))), crs_of(layer), wgs84,
    "newdata"
  )
  centre <- project(rbind(grid$origin + grid$shape * grid$step / 2), grid$crs, wgs84, "newdata")
  !isTRUE(min(on_sphere(points) %*% t(on_sphere(centre))) > 0.5)
}

# Which places have values that the fit has not seen; with a warning, if there are any.
beyond_range <- function(seen, places) {
  flags <- Map(unseen_values, seen, places$columns[names(seen)], names(seen))
  outside <- Reduce(`|`, flags, logical(places$count))
  shown <- if (is.null(places$at)) TRUE else places$at
  if (any(outside[shown], na.rm = TRUE)) {
    warn_user(
      paste(
        "In {signif(100 * mean(outside[shown], na.rm = TRUE), 2)}% of the places,",
        "{.val {names(Filter(function(flag) any(flag[shown], na.rm = TRUE), flags))}} {?is/are}",
        "outside the range seen, or in a new category."
      ),
      "The prediction there is an extrapolation; its attribute \"outside\" shows where."
    )
  }
  outside
}

# If `strict`, it is an error for all the categories to be new.
unseen_values <- function(seen, values, name, strict = TRUE) {
  if (!is.null(seen$levels)) {
    new <- !as.character(values) %in% seen$levels & !is.na(values)
    if (strict && sum(new) > 1 && all(new | is.na(values))) {
      stop_input(
        "newdata",
        "has the categories {.val {unique(as.character(values[new]))}} for {.val {name}}.",
        "The fit knows {.val {seen$levels}}. Give the layer those labels."
      )
    }
    return(new)
  }
  if (is.factor(values) && !all(is.na(values))) {
    stop_input("newdata", "has categories for {.val {name}}, which was numeric.")
  }
  slack <- 1e-6 * diff(seen$range)
  is.null(seen$period) & (
    as.numeric(values) < seen$range[1] - slack | as.numeric(values) > seen$range[2] + slack
  )
}
