# Predictions for new covariates, which every fit makes in the same way.

# The `model` has what it has `seen` of its covariates, the names of any others that it was
# `offered`, and its `domain`. With `rows`, any table has a place in each row. `evaluate(columns,
# count)` gives a named list of values at that many places: the prediction first or, if they are of
# `several` models, one for each. `how` has the user's other arguments.
predict_newdata <- function(model, evaluate, newdata, how) {
  check_flag(how$extrapolation %||% FALSE, "extrapolation")
  newdata <- opened(newdata, "newdata")
  newdata <- attributes_as_table(newdata, model)
  predictor <- new_predictor(model, evaluate, isTRUE(how$extrapolation))
  given <- vapply(c("locations", "window", "dimyx", "filename"), function(k) !is.null(how[[k]]), NA)
  if (is_value_table(newdata, isTRUE(model$rows))) {
    check_unused(given, "to a table of covariates")
    values <- predictor$at(table_columns(newdata, model), nrow(newdata))
    predictor$finish()
    return(assembled(values, model, "im"))
  }
  scenes <- new_scenes(newdata, model)
  if (given[["filename"]]) {
    check_unused(given["locations"], "with `filename`")
    check_not_source(how$filename, scenes)
  }
  grid <- grid_blocks(model$domain$grid)[[1]]
  if (all(has_lines(grid), !given[c("filename", "dimyx")])) {
    return(predict_on_lines(predictor, scenes, grid, how))
  }
  if (any(given[["filename"]], how$as != "im" & !given[["locations"]])) {
    return(predict_in_blocks(predictor, scenes, model, how))
  }
  parts <- lapply(scenes, function(layers) {
    places <- new_places(layers, model, how$locations, how$window, how$dimyx)
    values <- predictor$at(places$columns, places$count)
    if (is.null(places$at)) values <- lapply(values, grid_image, grid = places$grid)
    assembled(values, model, "im")
  })
  predictor$finish()
  if (length(parts) == 1) parts[[1]] else if (isTRUE(model$several)) parts else stacked(parts, "im")
}

# Points of terra that have the covariates as attributes are a table.
attributes_as_table <- function(newdata, model) {
  if (inherits(newdata, "SpatVector") && all(names(model$seen) %in% names(newdata)) &&
    terra::geomtype(newdata) == "points") {
    newdata <- terra::values(newdata)
  }
  newdata
}

# New covariates on the fit's own network, or on the lines of a `window`.
predict_on_lines <- function(predictor, scenes, grid, how) {
  window <- if (!is.null(how$window)) opened(how$window, "window")
  lines <- if (is_lines(window)) read_lines(window, "window") else grid$lines$network
  lines <- distinct_lines(carried_lines(lines, grid$source, grid$crs, "window"))
  region <- c(
    grid[intersect(c("crs", "source"), names(grid))],
    list(lines = lines, tolerance = grid$lines$tolerance)
  )
  region$window <- if (is.null(window) || is_lines(window)) {
    lines_frame(lines)
  } else {
    carried_window(
      own_window(window, "window"), crs_of(window) %||% grid$source, grid$crs, "window"
    )
  }
  parts <- lapply(scenes, function(layers) {
    raster <- network_raster(region, lapply(with_fits_system(layers, grid), network_layer), NULL)
    values <- predictor$at(raster$columns, length(raster$grid$pixels))
    if (is.null(how$locations)) {
      return(lapply(values, function(own) grid_image(raster$grid, as.numeric(own))))
    }
    lapply(values, `[`, sites_at(how$locations, raster$grid, region$window))
  })
  predictor$finish()
  layers <- by_time(parts)
  if (!is.null(how$locations)) {
    return(
      assembled(
        layers, list(several = sum(!grepl("^(se|outside|beyond_)", names(layers))) > 1), "im"
      )
    )
  }
  maps <- as_map(layers, how$as)
  if (!inherits(maps, "solist")) {
    return(maps)
  }
  main <- !grepl("^(se$|outside|beyond_)", names(maps))
  do.call(structure, c(list(if (sum(main) == 1) maps[[1]] else maps[main]), unclass(maps)[!main]))
}

check_without_newdata <- function(how) {
  given <- !vapply(how[intersect(c("window", "dimyx", "filename"), names(how))], is.null, NA)
  check_unused(c(given, extrapolation = isTRUE(how$extrapolation)), "without `newdata`")
}

# `at()` gives the named values at some places, and counts those that are beyond what was seen.
# `finish()` then warns of them all.
new_predictor <- function(model, evaluate, amounts) {
  state <- new.env()
  at <- function(columns, count) {
    beyond <- beyond_amounts(model$seen, columns)
    state$tally <- with_places(state$tally, beyond, columns, count)
    values <- evaluate(columns, count)
    outside <- Reduce(`|`, lapply(beyond, `!=`, 0), logical(count))
    names(beyond) <- paste0("beyond_", names(beyond), recycle0 = TRUE)
    c(values, list(outside = outside), if (amounts) beyond)
  }
  list(at = at, finish = function() notice_extrapolation(state$tally, model$seen), state = state)
}

# The prediction, with the other `values` as its attributes.
assembled <- function(values, model, as) {
  count <- if (isTRUE(model$several)) max(which(names(values) == "outside")) - 1 else 1
  others <- values[-seq_len(count)]
  result <- if (isTRUE(model$several)) stacked(values[seq_len(count)], as) else values[[1]]
  beyond <- startsWith(names(others), "beyond_")
  for (name in names(others)[!beyond]) attr(result, name) <- others[[name]]
  if (any(beyond)) {
    amounts <- stats::setNames(others[beyond], sub("^beyond_", "", names(others)[beyond]))
    attr(result, "extrapolation") <- stacked(amounts, "im")
  }
  result
}

# A map on the user's own grid, made a few rows at a time. They go to a file, or are kept.
predict_in_blocks <- function(predictor, scenes, model, how) {
  plan <- block_plan(scenes[[1]], model, how)
  down <- seq_len(plan$frame$dim[1])
  width <- (length(scenes[[1]]) + 4) * length(scenes) * plan$frame$dim[2]
  blocks <- split(down, (down - 1) %/% max(piece_cells %/% width, 1))
  sink <- if (is.null(how$filename)) memory_sink(plan$frame) else file_sink(plan$frame, how)
  on.exit(sink$close(), add = TRUE)
  advance <- progress(length(blocks), "Predicting")
  once_each(for (rows in blocks) {
    grid <- frame_grid(plan$frame, plan$frame$dim[1] + 1 - rows, plan$window, plan$source)
    values <- lapply(scenes, block_values, grid, predictor, model)
    sink$write(by_time(values), rows)
    advance()
  })
  if (sum(predictor$state$tally$known) == 0) {
    stop_input("newdata", "has no cell where all the covariates are known.")
  }
  predictor$finish()
  layers <- sink$finish()
  if (is.null(how$filename)) own_map(layers, length(scenes), how$as) else layers
}

# The values of one block, row after row from the top.
block_values <- function(layers, grid, predictor, model) {
  columns <- if (length(grid$pixels) > 0) {
    fitted <- grid_blocks(model$domain$grid)[[1]]
    scene_columns(with_fits_system(layers, fitted), grid, fitted)
  } else {
    lapply(layers, function(layer) numeric())
  }
  known <- which(stats::complete.cases(columns))
  columns <- lapply(columns, `[`, known)
  if (length(known) > 1) {
    Map(notice_meaning, lapply(layers, `attr<-`, "period", NA), columns, names(layers), list(grid))
  }
  values <- predictor$at(columns, length(known))
  before <- grid$pixels[known] - 1L
  places <- before %/% grid$shape[2] + 1L + grid$shape[1] *
    (grid$shape[2] - 1L - before %% grid$shape[2])
  lapply(values, function(own) replace(rep(NA_real_, prod(grid$shape)), places, own))
}

# The layers of several times together, with each kind of value in a run. Times name the prediction.
by_time <- function(scenes) {
  if (length(scenes) == 1) {
    return(scenes[[1]])
  }
  kinds <- names(scenes[[1]])
  layers <- do.call(c, lapply(kinds, function(kind) unname(lapply(scenes, `[[`, kind))))
  stats::setNames(layers, paste(rep(kinds, each = length(scenes)), names(scenes), sep = "_"))
}

# The flag of extrapolation is an attribute, unless its amounts were asked for.
own_map <- function(layers, times, as) {
  flags <- max(which(startsWith(names(layers), "outside"))) + 1 - rev(seq_len(times))
  shown <- if (max(flags) == length(layers)) layers[-flags] else layers
  map <- as_map(shown, as)
  attr(map, "outside") <- as_map(layers[flags], as)
  if (identical(names(layers)[2], "se")) attr(map, "se") <- as_map(layers["se"], as)
  map
}

# The `frame` of the map; any `window`, in its system; and the `source` of functions' coordinates.
block_plan <- function(layers, model, how) {
  grid <- grid_blocks(model$domain$grid)[[1]]
  source <- grid$source %||% grid$crs
  frame <- own_frame(with_fits_system(layers, grid)) %||% grid[["own"]] %||% image_frame(grid)
  frame$crs <- frame$crs %||% source
  if (identical(frame$crs, grid$crs)) check_same_units(frame, grid, "newdata", "the fit")
  window <- if (!is.null(how$window)) opened(how$window, "window")
  if (!is.null(window)) {
    own <- crs_of(window) %||% frame$crs
    window <- carried_window(own_window(window, "window", own), own, frame$crs, "window")
    frame <- cropped_frame(frame, window)
  }
  if (!is.null(how$dimyx)) {
    check_count(how$dimyx, "dimyx", 1:2, least = 2)
    frame$dim <- rep_len(how$dimyx, 2)
  }
  list(frame = frame, window = window, source = if (!identical(source, frame$crs)) source)
}

memory_sink <- function(frame) {
  check_raster_size(frame$dim, "newdata")
  kept <- new.env()
  finish <- function() {
    blocks <- as.list(kept, sorted = TRUE)
    lapply(stats::setNames(seq_along(blocks[[1]]), names(blocks[[1]])), function(k) {
      values <- matrix(unlist(lapply(blocks, `[[`, k), use.names = FALSE), frame$dim[2])
      new_image(t(values)[rev(seq_len(frame$dim[1])), , drop = FALSE], frame, frame$crs)
    })
  }
  write <- function(values, rows) assign(sprintf("%09d", rows[1]), values, kept)
  list(write = write, finish = finish, close = function() NULL)
}
