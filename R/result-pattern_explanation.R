#' Show and use an explanation
#'
#' `plot()` shows the intensity from all the covariates, where the selected ones fail, the
#' covariates' gains, and the selected ones' curves with 95 % bands. `predict()` maps the
#' intensity from the selected ones. For the best map, use `predict(result$model)`; see
#' [predict.intensity_model()].
#'
#' @details
#' A curve is the factor by which its covariate multiplies the intensity, given the others. Its
#' band allows for clustering, but not for the covariate's having been selected.
#'
#' Beyond the range that was seen, a curve keeps its last value. `predict()` warns of such places
#' and marks them; a category that was not seen gives `NA`.
#'
#' @param x,object The result of [explain_pattern()].
#' @param newdata `NULL`, or new covariates in any form that [as_covariate()] takes, with the names
#'   of those in use; or a data frame with a column for each.
#' @inheritParams predict.intensity_model
#' @param locations `NULL`, or points in any form that [as_pattern()] takes.
#' @param window,dimyx `NULL`, or the region and the pixels of the new map, as in
#'   [intensity_covariate()].
#' @param as A string: the class of the map.
#' @param from A string: predict from the `"selected"` covariates, or from all that are
#'   `"helpful"` on held-out squares.
#' @param pattern `NULL`, or the name or number of one pattern, if there are several.
#' @param row.names,optional Ignored; required by the generic.
#' @param curves Logical. Give the curves, in place of the table of covariates?
#' @param ... For `residuals()`, arguments of [residuals.gof_covariate()]. For `plot()`, graphical
#'   arguments for the maps. Otherwise must be empty.
#' @return `predict()` returns a map, or a value for each of the `locations`. With `newdata` it is
#'   the intensity at the mean baseline, and its attribute `outside` says, in the same form, where a
#'   covariate is beyond the range seen. `residuals()` returns the map of the test of sufficiency.
#'   `summary()` has the whole table and that test.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- explain_pattern(bei, bei.extra)
#' summary(result)
#' steeper <- list(elev = bei.extra$elev, grad = 0.8 * bei.extra$grad + 0.01)
#' plot(predict(result, steeper))
#' @export
plot.pattern_explanation <- function(x, ..., pattern = NULL, which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  view <- pattern_view(x$test, x$test$fit, pattern)
  table <- x$test$fit$domain$table
  at_events <- function(name) {
    table$values[x$test$fit$domain$events$sites, match(name, table$continuous)]
  }
  title <- if (is.null(x[["model"]])) "Fitted intensity" else "Intensity from all covariates"
  left <- paste0("Left by the selected (", p_text(x$test$p.value), ")")
  draw_panels(c(
    list(
      map = fit_panel(x[["model"]] %||% x$test$fit, view$pattern, title),
      residuals = residual_panel(view, left),
      ranking = panel(function(...) draw_ranking(x$covariates, ...))
    ),
    factor_panels(names(x$curves), function(name) curve_frame(x, name), at_events)
  ), which, ..., heading = verdict_heading(x$test, "explained by the selected covariates"))
  invisible(x)
}

curve_frame <- function(x, name) {
  curve <- x$curves[[name]]
  domain <- x$test$fit$domain
  # Controls are a sample too, and add to the variance in proportion to the odds of a case.
  rates <- x$test$fit$per_pixel / site_exposure(domain)
  odds <- mean(rates[domain$events$sites]) * grid_size(domain$grid) / control_count(domain)
  curve$se <- curve$se * sqrt(max(x[["inflation"]] %||% x$test$inflation, 1) + odds)
  curve_table(curve, name)
}

#' @rdname plot.pattern_explanation
#' @export
predict.pattern_explanation <- function(object, newdata = NULL, locations = NULL, ...,
                                        as = c("im", "terra", "stars"), window = NULL, dimyx = NULL,
                                        pattern = NULL, from = c("selected", "helpful"),
                                        filename = NULL, baseline = NULL, extrapolation = FALSE,
                                        overwrite = FALSE) {
  check_unused(among(c("type", "se"), ...names()), "to an explanation: predict its `model`")
  check_dots(...)
  object <- migrated(object)
  as <- choose_one(as, "as")
  how <- mget(c("locations", "as", "window", "dimyx", "filename", "extrapolation", "overwrite"))
  if (!is.null(baseline)) check_flag(baseline, "baseline")
  check_unused(c(baseline = isTRUE(baseline) && !is.null(newdata)), "with `newdata`")
  fit <- object$test$fit
  if (choose_one(from, "from") == "helpful") {
    object[c("curves", "level", "gain")] <- object$helpful[c("curves", "level", "gain")]
    fit$per_pixel <- object$helpful$per_pixel
  }
  if (isTRUE(object[["model"]]$gain > object$gain + max(0.1, 0.2 * object$gain))) {
    tell_user(paste(
      "The explanation's `model` predicts much better: it gains {round(object$model$gain, 2)} bits",
      "per event, against {round(object$gain, 2)} here. Use `predict(result$model)`."
    ))
  }
  if (is.null(newdata)) {
    check_without_newdata(how[c("filename", "extrapolation")])
    tell_of_baseline(fit$domain, baseline)
    if (isFALSE(baseline)) fit$per_pixel <- at_mean_baseline(fit)
    return(predicted(fit, locations, pattern, as))
  }
  model <- list(seen = object$curves, offered = object$covariates$name, domain = fit$domain)
  evaluate <- function(columns, count) {
    list(intensity = object$level * exp(curve_effects(object$curves, columns, count)))
  }
  predict_newdata(model, evaluate, newdata, how)
}

# The events at each site if the baseline were even. Nothing is known of a site where it is zero.
at_mean_baseline <- function(fit) {
  rates <- fit$per_pixel / site_exposure(fit$domain)
  rates * rate_level(fit$domain, replace(rates, is.nan(rates), 0)) * site_unit(fit$domain)
}

#' @rdname plot.pattern_explanation
#' @export
residuals.pattern_explanation <- function(object, ...) {
  object <- migrated(object)
  residuals(object$test, ...)
}

#' @rdname plot.pattern_explanation
#' @export
as.data.frame.pattern_explanation <- function(x,
                                              row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ..., curves = FALSE) {
  x <- migrated(x)
  check_flag(curves, "curves")
  if (curves) do.call(rbind, lapply(names(x$curves), curve_frame, x = x)) else x$covariates
}

#' @export
print.pattern_explanation <- function(x, ...) {
  x <- with_any_verdict(migrated(x))
  print_explanation(x)
  print_step(explanation_step(x))
  invisible(x)
}

# An explanation that an earlier release stored has no verdict.
with_any_verdict <- function(x) {
  if (is.null(x$test$verdict)) x$test <- with_verdict(x$test, FALSE)
  x
}

#' @rdname plot.pattern_explanation
#' @export
summary.pattern_explanation <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  fields <- c(
    unclass(object)[intersect(c("covariates", "gain", "auc", "test", "chance"), names(object))],
    list(explanation = object)
  )
  structure(fields, class = "summary.pattern_explanation")
}

#' @export
print.summary.pattern_explanation <- function(x, ...) {
  explanation <- with_any_verdict(migrated(x$explanation))
  print_explanation(explanation)
  print_section("Each covariate's held-out gain, in bits per event", gain_table(x$covariates))
  print_test_details(explanation$test)
  print_record(explanation[["data"]])
  print_methods(test_methods(explanation$test))
  invisible(x)
}

print_explanation <- function(x) {
  test <- x$test
  assumption <- if (x$independent) "independent" else assumption_of(test)
  lack <- if (any(x$covariates$selected)) {
    "something besides the selected covariates matters"
  } else {
    "no covariate is selected, but the events are not even"
  }
  model <- x[["model"]]
  shares <- if (is.null(model)) {
    share_rows(test$explained, test$scale, "by those with evidence")
  } else {
    share_rows(model$explained, model_scale(model), if (nrow(x$covariates) > 1) "by all of them")
  }
  print_answer(
    paste0("What explains ", events_label(test$data.name), "?"),
    paste0(data_text(test$fit$domain, nrow(x$covariates)), ", ", assumption_text(assumption)),
    c(
      shares, list(`Held out` = if (!is.null(model)) gain_text(model)),
      chance_row(x[["chance"]]), selection_rows(x),
      answer_row(test, lack),
      list(Patterns = sharing_text(test$fit$domain, "The"), Caution = pressing_caution(test)$brief)
    )
  )
}

selection_rows <- function(x) {
  table <- x$covariates
  assumed <- table$name %in% c(names(x[["if_independent"]]), x[["doubtful"]])
  chosen <- table[table$selected & !assumed, ]
  twins <- table[table$name != table$group & table$group %in% table$name[table$selected], ]
  smooth <- c(x[["doubtful"]], intersect(table$name[table$alone > 0.02], x$smooth))
  smooth <- setdiff(smooth, names(x[["if_independent"]]))
  share <- reported_share(x$test)
  evidence <- c(
    some_of(sprintf("%s (%s)", chosen$name, p_text(chosen$p.value)), 8),
    if (nrow(chosen) < nrow(table) && !any(assumed & table$selected) && !is.na(share$share)) {
      paste0("which explain", if (nrow(chosen) == 1) "s", " ", share_text(share))
    }
  )
  list(
    `Evidence for` = if (nrow(chosen) == 0) "None of the covariates" else toString(evidence),
    Perhaps = if (length(x[["if_independent"]]) > 0) {
      named <- sprintf("%s (%s)", names(x$if_independent), p_text(x$if_independent))
      paste0(some_of(named), ", but only if the events are independent")
    },
    `Near copies` = if (nrow(twins) > 0) some_of(paste(twins$group, "and", twins$name)),
    `Too smooth` = if (length(smooth) > 0) paste(some_of(smooth), "could line up by chance")
  )
}

explanation_step <- function(x) {
  test <- x$test
  if (length(test$cautions) > 0 || !is.null(test[["next_call"]])) {
    test_step(test)
  } else if (isTRUE(x[["chance"]]$p.value > 0.05) && !any(x$covariates$selected)) {
    new_step("widen the window, or offer fewer or more detailed covariates")
  } else if (test$verdict == "sufficient") {
    new_step("plot() shows how each covariate acts")
  } else {
    test_step(test)
  }
}

gain_table <- function(table) {
  shown <- data.frame(
    format(table["name"], justify = "left"), alone = sprintf("%.3f", table$alone),
    added = sprintf("%.3f", table$added)
  )
  if (!is.null(table$added_lo)) {
    shown$`95 % interval` <- sprintf("%.2f to %.2f", table$added_lo, table$added_hi)
  }
  shown$p.value <- format.pval(table$p.value, 2, 1e-3)
  shown$selected <- ifelse(
    table$selected, "yes", ifelse(table$name == table$group, "", paste("as", table$group))
  )
  shown
}
