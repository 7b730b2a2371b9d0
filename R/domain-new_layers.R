# The covariates of a prediction, as `scenes`: one named list of layers for each time. A layer that
# is held fixed is a function.

# `model` is as in predict_newdata().
new_scenes <- function(newdata, model) {
  fixed <- if (is_collection(newdata)) fixed_layers(newdata, model)
  if (length(fixed) > 0) newdata <- newdata[!rlang::names2(newdata) %in% names(fixed)]
  if (length(fixed) > 0 && length(newdata) == 0) {
    return(list(needed_layers(fixed, model)))
  }
  newdata <- with_series(opened_leaves(newdata, "newdata"), "newdata")
  timed <- timed_maps(newdata, model)
  scene <- function(k) {
    layers <- read_covariates(for_pattern(timed$maps %||% newdata, k), "newdata")
    needed_layers(c(layers, fixed), model)
  }
  stats::setNames(lapply(seq_len(max(length(timed$labels), 1)), scene), timed$labels)
}

# A number, or one of a covariate's categories, holds that covariate fixed.
fixed_layers <- function(newdata, model) {
  levels <- lapply(rlang::names2(newdata), function(name) model$seen[[name]]$levels)
  values <- newdata[unlist(Map(is_fixed, newdata, rlang::names2(newdata), levels))]
  unknown <- setdiff(rlang::names2(values), c(names(model$seen), model$offered))
  if (length(unknown) > 0 || anyNA(unlist(values))) {
    stop_input(
      "newdata",
      "must give a value to hold fixed under one of the names {.val {names(model$seen)}}."
    )
  }
  Map(function(value, name) {
    levels <- model$seen[[name]]$levels
    if (setequal(levels, c("inside", "outside")) && !is.character(value)) {
      value <- if (value == 0) "outside" else "inside"
    }
    if (!is.null(levels)) value <- as.character(value)
    structure(function(x, y) rep(value, length(x)), fixed = value, declared = TRUE)
  }, values, names(values))
}

is_fixed <- function(value, name, levels) {
  if (!rlang::is_string(value)) {
    return(is.atomic(value) && length(value) == 1 && is.null(dim(value)))
  }
  if (length(levels) > 0 && names_columns(value) && !value %in% levels) {
    stop_input(
      "newdata", "holds {.val {name}} at {.val {value}}, which is not among {.val {levels}}."
    )
  }
  value %in% levels
}

# The `maps` with per_pattern() in place of each series, and the `labels` of its times. NULL if
# there is none, or if the fit took those layers as rivals.
timed_maps <- function(newdata, model) {
  if (has_own_maps(newdata)) {
    first <- if (inherits(newdata, "per_pattern")) newdata else Find(has_own_maps, newdata)
    return(list(maps = newdata, labels = names(first) %||% as.character(seq_along(first))))
  }
  axes <- time_axes(newdata)
  if (length(axes) == 0 ||
    all(names(model$seen) %in% names(held_back(read_covariates(newdata))$value))) {
    return(NULL)
  }
  axis <- axes[[which.max(vapply(axes, function(axis) nrow(axis$periods), 1))]]
  maps <- across_leaves(newdata, function(leaf) period_maps(leaf, axis$periods, axis$scale))
  list(maps = maps, labels = axis$periods$label)
}

# The layers' values at the sites of a `grid` in any system. Distances are measured in that of the
# fit, `measured`, and a function is written in the coordinates of its data. Any `events` keep their
# own cells.
scene_columns <- function(layers, grid, measured, events = NULL) {
  rasters <- Filter(is_gridded, layers)
  if (is_geographic(grid$crs)) {
    ends <- grid$origin[1] + c(0, grid$shape[1] * grid$step[1])
    native <- !foreign_layers(rasters, grid)
    rasters[native] <- lapply(rasters[native], wrapped_layer, ends)
  }
  cells <- stats::setNames(source_cells(rasters, grid, events)$cells, names(rasters))
  announce_bands(rasters)
  on.exit(announce_bands(rasters, FALSE))
  Map(function(layer, name) {
    if (!is.null(attr(layer, "distances"))) {
      attr(layer, "distances")(centres_in(grid, measured$crs, "newdata"), measured)
    } else {
      layer_values(rasters[[name]] %||% layer, grid, "newdata", cells[[name]])
    }
  }, layers, names(layers))
}
