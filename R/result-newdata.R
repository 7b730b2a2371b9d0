# Predictions for new covariates, which every fit makes in the same way.

# The `model` has what it has `seen` of its covariates, the names of any others that it was
# `offered`, and its `domain`. With `rows`, any table has a place in each row. `evaluate(columns,
# count)` gives a named list of values at that many places. If they are of `several` models, they
# are stacked.
predict_newdata <- function(model, evaluate, newdata, locations, as, window, dimyx, filename) {
  if (!is.null(filename)) {
    given <- c(locations = !is.null(locations), window = !is.null(window), dimyx = !is.null(dimyx))
    check_unused(given, "with `filename`")
    return(predict_to_file(model, evaluate, newdata, filename))
  }
  places <- new_places(newdata, model, locations, window, dimyx)
  outside <- beyond_range(model$seen, places)
  values <- evaluate(places$columns, places$count)
  if (!isTRUE(model$several)) {
    return(new_prediction(places, values, outside, as))
  }
  each <- lapply(values, shaped_values, places, "im")
  structure(stacked(each, as), outside = shaped_values(outside, places, as, "outside"))
}

check_without_newdata <- function(window, dimyx, filename) {
  given <- c(window = !is.null(window), dimyx = !is.null(dimyx), filename = !is.null(filename))
  check_unused(given, "without `newdata`")
}

shaped_values <- function(values, places, as, name) {
  if (!is.null(places$at) || is.null(places$grid)) {
    return(values[places$at %||% TRUE])
  }
  as_map(grid_image(places$grid, values), as, name)
}

# The first of the `values` at new places, as numbers or a map. The others, and where the fit is
# `outside` what it saw, are its attributes.
new_prediction <- function(places, values, outside, as) {
  values <- c(values, list(outside = outside))
  parts <- Map(
    shaped_values, values, name = names(values), MoreArgs = list(places = places, as = as)
  )
  for (name in names(parts)[-1]) attr(parts[[1]], name) <- parts[[name]]
  parts[[1]]
}

predict_to_file <- function(model, evaluate, newdata, filename) {
  need_package("terra", "filename")
  if (!rlang::is_string(filename) || file.exists(filename) || !dir.exists(dirname(filename))) {
    stop_input("filename", "must name a new file, in a folder that exists.")
  }
  layers <- needed_layers(read_covariates(newdata, "newdata"), model)
  frame <- layers[[1]]
  if (!is_gridded(frame) || max(raster_kinds(layers)) > 1) {
    stop_input("newdata", "must be rasters on one grid to be written to a file.", "Resample them.")
  }
  # Files hold their rows from the top, and about a million values of the layers are read at a time.
  down <- seq_len(frame$dim[1])
  pieces <- split(down, (down - 1) %/% max(piece_cells %/% length(layers) %/% frame$dim[2], 1))
  advance <- progress(length(pieces), "Predicting")
  outside <- known <- 0
  for (rows in pieces) {
    values <- predicted_rows(model, evaluate, layers, frame$dim[1] + 1 - rows)
    if (rows[1] == 1) {
      map <- terra::rast(
        terra::ext(c(frame$xrange, frame$yrange)),
        nrows = frame$dim[1], ncols = frame$dim[2], crs = crs_of(frame) %||% "",
        nlyrs = length(values),
        names = names(values)
      )
      blaming("filename", "could not be written", terra::writeStart(map, filename, progress = 0))
      on.exit(if (!is.null(map)) terra::writeStop(map), add = TRUE)
    }
    terra::writeValues(map, unlist(values, use.names = FALSE), rows[1], length(rows))
    outside <- outside + sum(values$outside, na.rm = TRUE)
    known <- known + sum(!is.na(values$outside))
    advance()
  }
  written <- terra::writeStop(map)
  map <- NULL
  if (outside > 0) {
    warn_user(
      "In {signif(100 * outside / known, 2)}% of the map a covariate is outside the range seen."
    )
  }
  written
}

# The values in some rows of the layers, row after row.
predicted_rows <- function(model, evaluate, layers, rows) {
  count <- layers[[1]]$dim[2]
  columns <- lapply(layers, function(layer) {
    values <- reshape_cells(
      read_crossings(layer, rows, seq_len(count)), function(v) t(matrix(v, length(rows)))
    )
    if (is.numeric(values)) as.numeric(values) else as.factor(values)
  })
  known <- stats::complete.cases(columns)
  columns <- lapply(columns, only, known)
  flags <- Map(
    unseen_values, model$seen, columns[names(model$seen)], names(model$seen), strict = FALSE
  )
  values <- c(
    evaluate(columns, sum(known)), list(outside = Reduce(`|`, flags, logical(sum(known))))
  )
  lapply(values, function(own) replace(rep(NA_real_, length(known)), known, own))
}
