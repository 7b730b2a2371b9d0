#' How would the range change?
#'
#' Compares the range that a model fits with its range under new covariates, such as a future
#' climate. It gives the areas lost and gained, their map, and an interval for the change.
#'
#' @details
#' The *range* is the least area that holds the share `keep` of the fitted intensity, without the
#' baseline. Its edge is at some level of that intensity, and the new range is where the new
#' intensity is at least that high. Both are within the fit's window, so fit on all the ground that
#' the species might reach. Nothing is supposed of how it gets there.
#'
#' The interval comes from 400 draws of the model's coefficients, with the errors of its `se`, so it
#' allows for clusters. Each draw has its own range. The interval says nothing of covariates that
#' the model lacks, of errors in `newdata`, or of values beyond those that were seen.
#'
#' There is a warning if the new rasters have another resolution, if most of the change lies where
#' the model extrapolates, and if the covariates do not beat chance; see [check_chance()]. A model
#' that does not may describe where the events are, but there is no evidence that they would follow
#' its covariates.
#'
#' @param fit The result of [intensity_model()] or [explain_pattern()].
#' @param newdata Rasters with the covariates' names, as in [predict.intensity_model()]. A number
#'   holds a covariate fixed, both before and after.
#' @param keep A number between 0 and 1: the share of the intensity that the range holds.
#' @param x The result of `range_change()`.
#' @param ... For `plot()`, graphical arguments. Otherwise must be empty.
#' @return A list of class `range_change`, with
#'
#' * `areas`, a data frame of one row: the areas `before`, `after`, `lost` and `gained`, in the
#'   square of the fit's unit, and the relative `change`, with its 95 % interval from `lo` to `hi`;
#' * `map`, an image of the classes `"neither"`, `"lost"`, `"kept"` and `"gained"`;
#' * `threshold`, the intensity at the range's edge; `extrapolated`, the share of the changed area
#'   where the model extrapolates; and `chance`, the check against unrelated maps.
#' @examples
#' library(spatstat)
#' fit <- intensity_model(bei, bei.extra)
#' change <- range_change(fit, list(elev = bei.extra$elev, grad = 0.8 * bei.extra$grad))
#' change
#' plot(change)
#' @export
range_change <- function(fit, newdata, keep = 0.9, ...) {
  check_dots(...)
  check_given("fit", "newdata")
  check_probability(keep, "keep")
  name <- label_of(substitute(fit), "fit")
  model <- projected_model(fit)
  states <- range_states(model, newdata)
  area <- rep_len(
    site_shares(states$grid), nrow(states$before)
  ) * frame_coverage(states$grid) * pixel_area(states$grid)
  rates <- lapply(states[c("before", "after")], model_values, fit = model)
  threshold <- range_threshold(rates$before, area, keep)
  inside <- lapply(rates, `>=`, threshold)
  classes <- factor(
    1 + inside$before + 2 * inside$after, c(1, 2, 4, 3), c("neither", "lost", "kept", "gained")
  )
  sizes <- vapply(split(area, classes), sum, 1)
  areas <- data.frame(
    before = sum(area[inside$before]), after = sum(area[inside$after]), lost = sizes[["lost"]],
    gained = sizes[["gained"]]
  )
  areas$change <- areas$after / areas$before - 1
  areas[c("lo", "hi")] <- as.list(change_interval(model, states, area, keep, areas$change))
  changed <- area * (inside$before != inside$after)
  result <- list(
    areas = areas, map = grid_image(states$grid, classes), threshold = model$level * threshold,
    keep = keep, extrapolated = sum(changed[states$outside]) / max(sum(changed), 1e-300),
    chance = model[["chance"]] %||% own_chance_check(model$domain, fit_layers(model), name),
    data.name = name, grid = states$grid[c("shape", "step", "units", "crs")], data = model[["data"]]
  )
  result$cautions <- range_cautions(result, has_skill(model), states$resized)
  with_call(new_result(result, "range_change"), match.call())
}

projected_model <- function(fit) {
  if (inherits(fit, "intensity_models")) fit_of(fit, "fit")
  if (inherits(fit, "pattern_explanation")) fit <- migrated(fit)[["model"]]
  if (!inherits(fit, "intensity_model")) {
    stop_input("fit", "must be the result of `intensity_model()` or `explain_pattern()`.")
  }
  model <- migrated(fit)
  check_mapped(model$domain, "fit", "Fit the model to rasters, which give its present range.")
  if (has_lines(model$domain$grid)) {
    stop_on_network(
      "fit", "is on a network, and a range is an area.", "Compare the lines that `predict()` gives."
    )
  }
  if (is.null(mean_pattern(model))) {
    stop_input(
      "fit", "has patterns with their own covariates, and so no one present range.",
      "Compare the maps that `predict()` makes for two periods.", refusal = "own_maps"
    )
  }
  model
}

# The codes of the sites of a `grid`, `before` and `after`, and which are then `outside` what was
# seen. The new layers are read as the fit read its own, so that unchanged ones change nothing.
range_states <- function(model, newdata) {
  about <- list(seen = model$axes, domain = model$domain)
  grid <- grid_blocks(model$domain$grid)[[1]]
  before <- model$codes[seq_along(grid$pixels), , drop = FALSE]
  newdata <- opened(newdata, "newdata")
  if (is_only_fixed(newdata, about)) {
    stop_input("newdata", "holds covariates fixed, but has no rasters that could change the range.")
  }
  scenes <- new_scenes(newdata, about)
  if (length(scenes) > 1) {
    stop_input("newdata", "has maps for {length(scenes)} times.", "Give those of one.")
  }
  layers <- with_fits_system(scenes[[1]], grid)
  events <- if (has_blocks(model$domain)) model$X[[1]] else model$X
  columns <- scene_columns(layers, uncut(grid), grid, list(x = events$x, y = events$y))
  columns <- lapply(columns, `[`, match(grid$pixels, unique(grid$pixels)))
  outlined <- is_cut(grid) & vapply(layers, has_outlines, NA)
  pieces <- lapply(layers[outlined], function(layer) attr(layer, "outlines")(grid))
  if (any(outlined) && !identical(unname(pieces), grid$pieces$outlines)) {
    stop_input(
      "newdata", "has other polygons than those that cut the fit's pixels.",
      "Give them as rasters, also to the fit."
    )
  }
  known <- stats::complete.cases(columns)
  if (!any(known)) stop_input("newdata", "has no values in the fit's window.")
  if (!all(known)) {
    warn_user(
      paste(
        "`newdata` is missing in {signif(100 * mean(!known), 2)}% of the fit's window, which",
        "is left out."
      )
    )
  }
  columns <- lapply(columns, `[`, known)
  amounts <- beyond_amounts(model$axes, columns)
  check_categories(with_places(NULL, amounts, columns, sum(known)), model$axes)
  after <- coded_places(model, columns)$codes
  fixed <- !vapply(lapply(layers[names(model$axes)], attr, "fixed"), is.null, NA)
  before <- before[known, , drop = FALSE]
  before[, fixed] <- after[, fixed]
  after[, outlined] <- before[, outlined]
  list(
    grid = some_sites(grid, known), before = before, after = after,
    outside = Reduce(`|`, lapply(amounts, `!=`, 0)), resized = resized_layers(layers, grid)
  )
}

# Those whose cells are at least half as large again as they were for the fit, or that much smaller.
# Cells in degrees are not compared with projected ones.
resized_layers <- function(layers, grid) {
  alike <- function(z) {
    is_geographic(crs_of(z)) == is_geographic(grid$own$crs %||% grid$source %||% grid$crs)
  }
  sizes <- cell_sizes(Filter(alike, layers))
  names(which(abs(log(sizes / grid[["cells"]][names(sizes)])) > log(1.5)))
}

# The least rate of the places that together hold the share `keep` of the intensity.
range_threshold <- function(rates, area, keep) {
  order <- order(rates, decreasing = TRUE)
  held <- cumsum((rates * area)[order])
  rates[order[which(held >= keep * held[length(held)])[1]]]
}

# Draws of the coefficients are tried on at most so many sites.
range_draws <- c(draws = 400, sites = 4000)

# The interval is symmetric in the root of the ratio of the areas, whose variance changes little as
# a range vanishes.
change_interval <- function(model, states, area, keep, change) {
  count <- length(area)
  sites <- if (count > range_draws[["sites"]]) {
    golden_sample(count, range_draws[["sites"]])
  } else {
    seq_len(count)
  }
  basis <- model$basis
  noise <- with_own_stream(
    matrix(stats::rnorm(nrow(basis$root) * range_draws[["draws"]]), nrow(basis$root))
  )
  draws <- basis$coefficients + crossprod(basis$root, noise)
  odds <- lapply(states[c("before", "after")], function(codes) {
    model_values(model, codes[sites, , drop = FALSE], "columns", draws)
  })
  ratio <- function(k) {
    before <- odds$before[, k]
    rates <- exp(max(basis$calibration[1], 0.5) * (before - max(before)))
    edge <- min(before[rates >= range_threshold(rates, area[sites], keep)])
    sum(area[sites][odds$after[, k] >= edge]) / sum(area[sites][before >= edge])
  }
  roots <- sqrt(vapply(seq_len(ncol(draws)), ratio, 1))
  error <- sqrt(mean((roots - sqrt(1 + change))^2))
  pmax(sqrt(1 + change) + c(-1, 1) * stats::qnorm(0.975) * error, 0)^2 - 1
}

range_cautions <- function(result, skill, resized) {
  doubt <- function(brief, cause, step) {
    warn_user(
      paste0(capitalised(cause), "."), paste0(capitalised(step), "."), class = "ppgof_projection"
    )
    new_caution(brief, cause, new_step(step))
  }
  c(
    if (result$chance$p.value > 0.05 || !skill) {
      doubt(
        "The covariates do not beat chance, so the change may mean nothing",
        paste(
          "the model does not beat chance, so there is no evidence that the events follow",
          "its covariates"
        ),
        "fit on a wider region, or with fewer covariates"
      )
    },
    if (length(resized) > 0) {
      doubt(
        paste(
          "The new", some_of(resized), "has cells of another size, which alone changes a range"
        ),
        "the new rasters have cells of another size than the fit's, which alone changes a range",
        "give the fit and `newdata` rasters of one resolution"
      )
    },
    if (result$extrapolated > 0.5) {
      doubt(
        paste(percent(result$extrapolated), "of the change is where the model extrapolates"),
        paste(
          "most of the change lies where the model extrapolates, and the interval does not",
          "allow for that"
        ),
        "fit on a region that has the new conditions"
      )
    }
  )
}
