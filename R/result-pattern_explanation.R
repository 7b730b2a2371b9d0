#' Show and use an explanation
#'
#' `plot()` shows the covariates' gains, the curves of the selected ones with 95 % bands, the
#' intensity from all the covariates, and where the selected ones fail. `predict()` maps the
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
plot.pattern_explanation <- function(x, ..., pattern = NULL) {
  check_graphics(...)
  x <- migrated(x)
  curves <- utils::head(x$curves, 6)
  view <- pattern_view(x$test, x$test$fit, pattern)
  local_panels(3 + length(curves), heading = verdict_heading(x$test))
  plot_ranking(x$covariates)
  for (name in names(curves)) plot_factor(curve_frame(x, name), name)
  if (is.null(x[["model"]])) {
    draw_model_map(x$test$fit, view$pattern, "Fitted intensity", ...)
  } else {
    draw_model_map(x$model, view$pattern, "Intensity from all covariates", ...)
  }
  draw_map(
    view$residual, paste0("Left by the selected (", p_value_text(x$test), ")"), signed = TRUE, ...,
    unit = "standard errors"
  )
  draw_outlines(view$residual, view$critical)
  draw_events(view$events)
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
                                        filename = NULL) {
  check_dots(...)
  object <- migrated(object)
  as <- choose_one(as, "as")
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
    check_without_newdata(NULL, NULL, filename)
    return(predicted(fit, locations, pattern, as))
  }
  model <- list(seen = object$curves, offered = object$covariates$name, domain = fit$domain)
  evaluate <- function(columns, count) {
    list(intensity = object$level * exp(curve_effects(object$curves, columns, count)))
  }
  predict_newdata(model, evaluate, newdata, locations, as, window, dimyx, filename)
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
  x <- migrated(x)
  print_explanation(x, max(sum(x$covariates$group %in% names(x$curves)) + 3, 8))
  invisible(x)
}

#' @rdname plot.pattern_explanation
#' @export
summary.pattern_explanation <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  fields <- c(unclass(object)[c("covariates", "gain", "auc", "test")], list(explanation = object))
  structure(fields, class = "summary.pattern_explanation")
}

#' @export
print.summary.pattern_explanation <- function(x, ...) {
  print_explanation(migrated(x$explanation), Inf)
  print(x$test)
  invisible(x)
}

print_explanation <- function(x, rows) {
  table <- x$covariates
  if (!is.null(x[["model"]])) print_paragraph(model_sentences(x$model))
  print_paragraph(explanation_sentences(x))
  print_next_call(x$test)
  cat(
    "Covariates of", length(x$test$fit$domain$events$sites),
    "events: held-out gain in bits per event\n\n"
  )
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
  print(utils::head(shown, rows), row.names = FALSE)
  if (nrow(table) > rows) cat(" and", nrow(table) - rows, "more; see summary()\n")
  cat("\n")
  print_notes(x$test$notes)
}

explanation_sentences <- function(x) {
  table <- x$covariates
  chosen <- table$name[table$selected]
  twins <- table[table$name != table$group & table$group %in% chosen, ]
  smooth <- intersect(table$name[table$alone > 0.02], x$smooth)
  say <- function(text, ...) sentence(text, list2env(list(...)))
  # An explanation that an earlier release stored has no verdict.
  test <- if (is.null(x$test$verdict)) with_verdict(x$test, FALSE) else x$test
  c(
    selection_sentence(x, chosen),
    if (length(chosen) > 0 && !is.na(test$scale)) {
      share_sentence(test, if (length(chosen) == 1) "It explains" else "They explain")
    },
    verdict_sentence(test),
    if (nrow(twins) > 0) {
      say("The data cannot tell {a} from {b}.", a = unique(twins$group), b = twins$name)
    },
    unselected_sentence(table[!table$group %in% chosen, ]),
    if (length(smooth) > 0) {
      say("The map{?s} of {a} {?is/are} too smooth to tell from a chance alignment.", a = smooth)
    }
  )
}

model_sentences <- function(model) {
  shares <- model$explained
  sizes <- list(
    explained = shares, scale = shares$scale[judged_scales(shares, model$domain$grid, 0)[1]],
    units = model$domain$grid$units, fit = model, verdict = "undecided"
  )
  c(share_sentence(sizes, "A model of all the covariates explains"), gain_sentence(model))
}

selection_sentence <- function(x, chosen) {
  allowing <- if (x$independent) "taking the events as independent" else "allowing for clustering"
  found <- "{chosen} {?was/were} selected"
  if (length(chosen) == 0) found <- "none can be told from a chance alignment"
  sentence(paste0(
    "Of {nrow(x$covariates)} covariate{?s}, ", found, ", ", allowing, " (family-wise level 5 %)."
  ))
}

unselected_sentence <- function(table) {
  if (length(table$added_hi) > 0) {
    best <- table[which.max(table$added), ]
    sprintf(
      "A covariate that is not selected may still matter: %s would add %s bits per event.",
      best$name, with_interval(best$added, best$added_lo, best$added_hi, 2)
    )
  }
}
