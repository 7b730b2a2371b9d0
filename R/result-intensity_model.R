#' Predict from, show and check an intensity model
#'
#' `predict()` maps the intensity, for the data or for new covariates such as a future climate.
#' `plot()` shows the map with the events, each covariate's importance, and the response curves of
#' the six most important on one axis.
#'
#' @details
#' A response curve is the factor by which a covariate multiplies the intensity, on average over the
#' values that the others have at the events. Its 95 % band, and `se`, allow for counting noise
#' and for the bias that shrinking leaves. The noise is raised by how much more held-out squares
#' vary than independent events would. They say nothing of covariates that the model lacks.
#'
#' With `newdata` the intensity is that at the mean baseline, per unit of the fit's area. The map of
#' the data holds the baseline, so give `baseline = FALSE` to compare the two, or use
#' [range_change()].
#'
#' *Suitability* is on the scale of MaxEnt's cloglog output: \eqn{1 - \exp(-r / g)}{1 - exp(-r /
#' g)}, where \eqn{r} is the intensity without the baseline, and \eqn{g} its geometric mean over the
#' events that it would give in the window. So a typical event's place has 0.63. It is no
#' probability of presence.
#'
#' A warning says which covariates are outside the range that was seen, or in a new category, which
#' gets no effect. `extrapolation = TRUE` maps each one's distance beyond its range, as a share of
#' that range: negative below it, and one for a new category.
#'
#' **Grids.** A map for terra or stars, or in a file, is on the grid of the finest raster that was
#' given, so that present and future overlay. A fit with `dimyx` keeps its own grid, so predict its
#' present from the rasters too. An `im` is in the fit's reference system, unless
#' `newdata` reaches far beyond its window. A raster with a time axis gives a map for each time.
#'
#' **Files** may be `.tif`, `.nc`, `.img` or `.grd` or, for one layer, `.asc` or `.gpkg`. The map is
#' written a few rows at a time, under another name. It gets its own name only once it has been read
#' back, so an error or an interrupt leaves no part of one.
#'
#' @param x,object The result of [intensity_model()].
#' @param newdata `NULL`, or rasters with the covariates' names, in any form that [as_covariate()]
#'   takes. In a list, a number or a category holds that covariate fixed; with nothing else, the
#'   others are the fit's own. Or a data frame with a column for each covariate, which gives a value
#'   for each row.
#' @param se Logical. Also give the standard error of the log intensity?
#' @param type A string: `"intensity"`; `"suitability"`, from 0 to 1; or `"folds"`, for the number
#'   of the fold in which each place was held out.
#' @param extrapolation Logical. Also give how far each covariate of `newdata` is beyond its range?
#' @param filename `NULL`, or a string: a file to write the map of `newdata` to. The rasters may
#'   then be of any size. It needs the package terra.
#' @param overwrite Logical. May that file be replaced?
#' @param locations `NULL`, or points in any form that [as_pattern()] takes.
#' @param baseline `NULL`, or logical: does the map hold the baseline? By default a map of the data
#'   does, but for `effort = "shared"`. A map of `newdata` never does.
#' @param curves Logical. Give the response curves, in place of the table of covariates?
#' @param window,dimyx `NULL`, or the region and the pixels of the new map, as in
#'   [intensity_covariate()].
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @param row.names,optional Ignored; required by the generic.
#' @inheritParams predict.intensity_covariate
#' @param ... For `plot()`, graphical arguments for the map. For `residuals()`, arguments of
#'   [residuals.gof_covariate()]. Otherwise must be empty.
#' @return `predict()` returns a map, or a value for each row or each of the `locations`. Its
#'   attributes have the same form: `se` and `extrapolation` if they were asked for, and with
#'   `newdata` also `outside`, which flags extrapolation. For terra and stars, those that were asked
#'   for are layers. With `filename` it returns a `SpatRaster` of the file, which has them all as
#'   layers.
#'
#'   `fitted()` returns the map for the data, and `residuals()` that of
#'   `gof_model(object, clusters = "any")`. `simulate()` returns a list of Poisson patterns.
#'   `summary()` adds the shares explained, and [check_chance()] as `chance`. `as.data.frame()` and
#'   `broom::tidy()` give the table of
#'   covariates. `update()` fits again with changed arguments.
#' @examples
#' library(spatstat)
#' fit <- intensity_model(bei, bei.extra)
#' summary(fit)
#' map <- predict(fit, se = TRUE)
#' plot(attr(map, "se"))
#' predict(fit, data.frame(elev = c(130, 150), grad = 0.1))
#' @export
predict.intensity_model <- function(object, newdata = NULL, locations = NULL, ..., se = FALSE,
                                    as = c("im", "terra", "stars"), window = NULL, dimyx = NULL,
                                    pattern = NULL, filename = NULL, baseline = NULL,
                                    type = c("intensity", "suitability", "folds"),
                                    extrapolation = FALSE, overwrite = FALSE) {
  check_dots(...)
  object <- migrated(object)
  check_flag(se, "se")
  as <- choose_one(as, "as")
  type <- choose_one(type, "type")
  how <- mget(c("locations", "as", "window", "dimyx", "filename", "extrapolation", "overwrite"))
  check_unused(c(baseline = isTRUE(baseline) && type != "intensity"), "to this `type`")
  if (type == "folds") {
    check_unused(c(newdata = !is.null(newdata), se = se), "to the folds")
  }
  if (!is.null(newdata)) {
    check_newdata_options(pattern, baseline)
    model <- list(seen = object$axes, domain = object$domain, rows = TRUE)
    scaled <- rate_scale(object, type)
    evaluate <- function(columns, count) {
      coded <- coded_places(object, columns)
      values <- stats::setNames(list(scaled(model_values(object, coded$codes))), type)
      lapply(c(values, if (se) list(se = model_errors(object, coded$codes))), coded$placed)
    }
    if (!is_only_fixed(newdata, model)) {
      return(predict_newdata(model, evaluate, newdata, how))
    }
    check_unused(!vapply(how[c("window", "dimyx", "filename")], is.null, NA), "without rasters")
    object <- with_fixed_codes(object, fixed_layers(newdata, model))
    baseline <- FALSE
  }
  check_without_newdata(how)
  own_prediction(object, type, se, baseline, pattern, how)
}

# The model's map of its own data.
own_prediction <- function(fit, type, se, baseline, pattern, how) {
  shown <- function(values, name) {
    fit$per_pixel <- values * site_unit(fit$domain)
    predicted(fit, how$locations, if (has_blocks(fit$domain)) pattern, how$as, name)
  }
  if (type == "folds") {
    folds <- fit[["folds"]] %||%
      stop_input("object", "was stored without its folds.", "Fit it again.")
    return(rounded_map(shown(as.integer(folds), "fold")))
  }
  if (type == "intensity") {
    if (!isTRUE(fit[["shared_effort"]])) tell_of_baseline(fit$domain, baseline)
    map <- predicted(with_wanted_baseline(fit, baseline), how$locations, pattern, how$as)
  } else {
    map <- shown(rate_scale(fit, type)(model_values(fit, fit$codes)), type)
  }
  if (!se) {
    return(map)
  }
  errors <- shown(model_errors(fit, fit$codes), "se")
  if (inherits(map, c("sf", "SpatVector")) && !has_blocks(fit$domain)) {
    map <- with_columns(map, list(se = line_column(errors)), how$as)
  }
  layered <- inherits(map, c("SpatRaster", "stars")) &&
    (!has_blocks(fit$domain) || !is.null(pattern))
  if (layered) map <- c(map, errors)
  `attr<-`(map, "se", errors)
}

rounded_map <- function(map) {
  if (inherits(map, c("sf", "SpatVector"))) {
    return(
      `[[<-`(map, utils::tail(names(attribute_table(map)), 1), value = round(line_column(map)))
    )
  }
  if (is.list(map) && inherits(map, "solist")) spatstat.geom::solapply(map, round) else round(map)
}

check_newdata_options <- function(pattern, baseline) {
  if (!is.null(baseline)) check_flag(baseline, "baseline")
  check_unused(c(pattern = !is.null(pattern), baseline = isTRUE(baseline)), "with `newdata`")
}

folds_panel <- function(fit) {
  grid <- grid_blocks(fit$domain$grid)[[1]]
  map_panel(grid, function(...) {
    folds <- factor(as.integer(fit$folds)[seq_along(grid$pixels)])
    draw_classes(grid_image(grid, folds), "Folds", group_colours(nlevels(folds)), ...)
  })
}

# Rows have no map of their baseline.
model_panel <- function(fit, pattern, title) {
  fit_panel(with_wanted_baseline(fit, if (has_rows(fit$domain)) FALSE), pattern, title)
}

#' @rdname predict.intensity_model
#' @export
fitted.intensity_model <- function(object, ...) {
  suppressMessages(predict(object, ...), "ppgof_message")
}

#' @rdname predict.intensity_model
#' @export
residuals.intensity_model <- function(object, ...) {
  residuals(with_own_stream(gof_model(object, clusters = "any")), ...)
}

#' @rdname predict.intensity_model
#' @export
simulate.intensity_model <- function(object, nsim = 1, seed = NULL, ...) {
  simulate.intensity_covariate(object, nsim, seed, ...)
}

#' @rdname predict.intensity_model
#' @export
plot.intensity_model <- function(x, ..., pattern = NULL, which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  at_events <- function(name) {
    bins <- as.integer(x$codes[x$domain$events$sites, match(name, names(x$axes))])
    bin_middles(x$axes[[name]])[bins + 1]
  }
  draw_panels(c(
    list(
      map = model_panel(x, pattern, "Fitted intensity"),
      importance = panel(function(...) draw_importance(x$covariates, ...))
    ),
    factor_panels(x$covariates$name, function(name) model_curve(name, x), at_events),
    list(folds = if (!is.null(x[["folds"]])) c(folds_panel(x), spare = TRUE))
  ), which, ...)
  invisible(x)
}

#' @rdname predict.intensity_model
#' @export
as.data.frame.intensity_model <- function(x,
                                          row.names = NULL, # nolint: object_name_linter.
                                          optional = FALSE, ..., curves = FALSE) {
  x <- migrated(x)
  check_flag(curves, "curves")
  if (curves) do.call(rbind, lapply(x$covariates$name, model_curve, x)) else x$covariates
}

#' @rdname predict.intensity_model
#' @exportS3Method generics::tidy
tidy.intensity_model <- function(x, ...) { # nolint: object_name_linter.
  with_broom_names(as.data.frame(x), "name", "importance")
}

#' @export
print.intensity_model <- function(x, ...) {
  x <- migrated(x)
  print_model(x, x[["chance"]])
  print_step(new_step(if (has_few_squares(x)) {
    "give a `window` that holds only the region that was searched, or use finer rasters"
  } else if (!has_skill(x)) {
    "try other covariates, or add events"
  } else if (is.null(x[["chance"]])) {
    "check_chance() says whether unrelated maps would have scored as well"
  } else {
    "predict() maps the intensity, and plot() shows how each covariate acts"
  }))
  invisible(x)
}

print_model <- function(x, chance) {
  table <- x$covariates
  ranked <- nrow(table) > 1 && has_skill(x)
  print_answer(
    paste0("What predicts ", events_label(x$data.name), "?"), data_text(x$domain, nrow(table)),
    c(list(`Held out` = gain_text(x)), if (!is.null(chance)) chance_row(chance), list(
      Effort = if (isTRUE(x[["shared_effort"]])) {
        "Shared: the controls are the other types' records"
      },
      Patterns = sharing_text(x$domain, "The", "; `types` gives each its own"),
      Skill = if (!has_skill(x) && !has_few_squares(x)) {
        "None is shown: the model may be no better than chance, or than a flat map"
      },
      Importance = if (ranked) some_of(paste(table$name, percent(table$importance)), 8),
      Caution = if (!x$converged) "The fit did not converge"
    ))
  )
}

gain_text <- function(fit) {
  if (has_few_squares(fit)) {
    return("Nothing, since the events lie in too few places")
  }
  limits <- round(c(fit$gain, fit$gain_interval), 2)
  sprintf(
    "A gain of %s bits per event, and an AUC of %.2f",
    with_interval(limits[1], limits[2], limits[3]), fit$auc
  )
}

# The scale at which a model's share is reported.
model_scale <- function(model, shares = model$explained) {
  shares$scale[judged_scales(shares, model$domain$grid, 0)[1]]
}

#' @rdname predict.intensity_model
#' @export
summary.intensity_model <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  fields <- unclass(object)[c("covariates", "gain", "auc", "converged")]
  fields$chance <- object[["chance"]] %||%
    own_chance_check(object$domain, fit_layers(object), object$data.name)
  structure(
    c(fields, list(explained = if (!has_rows(object$domain)) fit_shares(object), fit = object)),
    class = "summary.intensity_model"
  )
}

#' @export
print.summary.intensity_model <- function(x, ...) {
  fit <- migrated(x$fit)
  print_model(fit, x[["chance"]])
  table <- data.frame(
    format(x$covariates["name"], justify = "left"), importance = percent(x$covariates$importance)
  )
  if (nrow(table) > 8 && has_skill(fit)) print_section("Each covariate", table)
  if (!has_few_squares(fit) && !is.null(x[["explained"]])) print_shares(x$explained)
  assumes <- "Squares that are held out are independent of the others"
  print_record(fit$domain$record)
  print_methods(c(data_methods(fit$domain, TRUE), Assumes = assumes, Cite = citation_text()))
  invisible(x)
}
