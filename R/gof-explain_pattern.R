#' Which covariates matter, how much, and are they enough?
#'
#' Selects, from up to 100 covariates, those that explain where the events are. It measures
#' what each adds on parts of the window that the fit has not seen, and tests whether together
#' they suffice. It also says whether they beat unrelated maps, by [check_chance()].
#'
#' @details
#' The model is a product of smooth curves, one for each selected covariate, times the
#' `baseline`.
#'
#' **Selection.** Each covariate gets the shift test of `compare_covariates(clusters = "any")`,
#' given those already selected. That allows for clusters. The p-values are adjusted for the number
#' tried, so the chance of selecting any useless one is about 5 %. A covariate that is not selected
#' may still matter: a map with few independent patches, such as a broad gradient, can seldom be
#' told from a chance alignment with clusters.
#'
#' A likelihood ratio test can detect such a gradient, but takes the events as independent. So it
#' selects a covariate only if the events look independent and the covariates together beat chance.
#' Evidence that rests on it is printed apart. `vignette("methods")` has the steps.
#'
#' **Gain** is the log likelihood of held-out events' locations, less that under the baseline
#' alone, in bits per event. One bit means that the model makes the events' places twice as
#' likely. The window is cut into about 36 squares, dealt into five folds. The curves' stiffness is
#' the one with the greatest gain. Since that and the selection use all the events, `gain` is a
#' little optimistic.
#'
#' **Prediction** is another job than evidence. The result's `model` is the [intensity_model()] of
#' all the covariates, and is the one to draw maps from. `predict()` of the explanation itself uses
#' only the selected covariates or, with `from = "helpful"`, up to six more that raise the gain.
#'
#' **Near-duplicates**, whose ranks have a correlation beyond 0.95, form a `group`. At most one of
#' a group is selected, and each is tested and measured without the others. To test one against
#' another, use [compare_covariates()].
#'
#' **Sufficiency** is tested as in `gof_covariate(clusters = "any")`. The window is where all the
#' covariates are known. A constant or empty layer is left out, with a warning.
#'
#' @inheritParams intensity_covariate
#' @param covariates Up to 100 covariates, in any form that [as_covariate()] takes.
#' @param clusters The string `"any"`; `"within"`, for independent patterns as in [per_pattern()];
#'   or `NULL` for independent events, which are selected for by likelihood ratio too, and tested at
#'   a short reach.
#' @param reach `NULL`, or a number: the distance up to which events may depend on each other in
#'   the test of sufficiency. By default it is chosen from the data.
#' @param nsim An integer: the number of replicates in that test.
#' @param focus A string: what agreement the shift test looks for; see [compare_covariates()].
#' @return A list of class `pattern_explanation`, with
#'
#' * `covariates`, a data frame, best first: the `name`; the gain of this covariate `alone`, and
#'   that of adding it to the other selected ones, `added`; the adjusted `p.value`; whether it is
#'   `selected`; and its `group`, named after the first member; and the 95 % interval of `added`,
#'   `added_lo` and `added_hi`, from a jackknife over the squares;
#' * `gain` and `auc`, of the selected covariates together, on the held-out squares;
#' * `test`, an `htest` of whether they suffice, with its `verdict`; see [explained_share()];
#' * `chance`, the [check_chance()] of all the covariates;
#' * `if_independent`, the p-values of those that have evidence only if the events are independent;
#' * `doubtful`, the selected ones with very smooth maps, if the covariates do not beat chance;
#' * `model`, the [intensity_model()] of all the covariates;
#' * `helpful`, with the `curves` and the `gain` of the selected covariates and those that help;
#' * the `dispersion`; see [gof_covariate()].
#'
#' See [plot.pattern_explanation()] for its methods.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- explain_pattern(unique(unmark(gorillas)), gorillas.extra, dimyx = 64)
#' result
#' plot(result)
#' @export
explain_pattern <- function(X, covariates, ..., baseline = NULL, clusters = "any", reach = NULL,
                            nsim = 999, window = NULL, crs = "equal-area", dimyx = NULL, by = NULL,
                            times = NULL, focus = c("local", "broad", "both")) {
  check_dots(...)
  check_given("X", "covariates")
  check_replicates(nsim)
  call <- match.call()
  check_any_clusters(check_clusters(clusters), reach, NULL, NULL)
  focus <- choose_one(focus, "focus")
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariates), "covariates"))
  area <- c(study_area(window, dimyx, baseline, crs, by, times, clusters), keep_empty = TRUE)
  domain <- candidate_domain(X, required(covariates, "covariates"), area, covariate_name(labels[2]))
  check_reach(reach, domain$grid)
  chance <- own_chance_check(domain, domain[c("columns", "periods")], labels[1])
  selection <- select_covariates(domain, clusters, focus, chance$p.value <= 0.05)
  model <- product_model(domain, selection$selected)
  stated <- !is.null(reach)
  if (is.null(clusters)) reach <- rust(rs_reach_limits, list(grid = grid_part(domain$grid)))$short
  test <- selected_test(domain, model, reach, nsim, labels)
  test <- concluded(test, domain, "explain_pattern", call, stated)
  test <- with_dispersion(
    test, measure_dispersion(domain, model$per_pixel),
    if (is.null(clusters)) {
      clusters_step("explain_pattern", call, "reach", replicate_arguments(domain))
    }
  )
  result <- new_explanation(domain, selection, model, test, is.null(clusters))
  if (!is.null(clusters)) {
    result$doubtful <- if (chance$p.value > 0.05) doubtful(domain, selection)
    result$if_independent <- independent_evidence(names(domain$columns), selection, result$doubtful)
  }
  model <- new_intensity_model(domain, selection$model, labels)
  result$model <- with_call(model, call, "intensity_model")
  result$model[c("explained", "chance")] <- list(fit_shares(model), chance)
  result$chance <- chance
  with_call(result, call)
}

# Some covariates' curves, as Rust fitted them, and the intensity that they give.
product_model <- function(domain, fitted) {
  describe <- function(curve, values, period) c(curve, seen_values(values, period))
  columns <- domain$columns[fitted$chosen]
  periods <- column_periods(domain)[fitted$chosen]
  curves <- stats::setNames(Map(describe, fitted$curves, columns, periods), names(columns))
  rate <- exp(curve_effects(curves, columns, length(domain$grid$pixels)))
  intensity <- site_intensity(domain, rate)
  scale <- length(domain$events$sites) / sum(intensity)
  level <- rate_level(domain, rate)
  list(curves = curves, level = level, per_pixel = intensity * scale, gain = fitted$gain)
}

selected_test <- function(domain, model, reach, nsim, labels) {
  columns <- names(model$curves)
  domain$table <- table_of(
    domain$columns[columns], "covariates", length(domain$grid$pixels), domain$periods
  )
  fields <- list(
    alternative = "the intensity is not a function of the selected covariates alone",
    fit = plain_fit(domain, model$per_pixel),
    data.name = paste(
      labels[1], "and", if (length(columns) > 0) toString(columns) else "no covariate"
    )
  )
  sufficiency_test(fields, reach, nsim, NULL, "the selected covariates", "gof_model")
}

new_explanation <- function(domain, selection, model, test, independent) {
  names <- names(domain$columns)
  fields <- list(
    covariates = ranked_covariates(names, selection), gain = model$gain,
    auc = if (length(model$curves) == 0) 0.5 else site_auc(domain, selection$rates),
    test = test, dispersion = test$dispersion, curves = model$curves, level = model$level,
    smooth = setdiff(names[selection$smooth], names(model$curves)),
    helpful = product_model(domain, selection$helpful), independent = independent
  )
  fields$inflation <- if (are_replicates(domain)) pattern_inflation(test$fit$domain)
  new_result(fields, "pattern_explanation")
}

# Warns of the selected covariates that are too smooth for their shifts to be relied on alone, and
# gives their names.
doubtful <- function(domain, selection) {
  chosen <- selection$selected$chosen
  names <- names(domain$columns)[chosen[selection$smooth[chosen]]]
  if (length(names) > 0) {
    warn_user(
      "The p-value of {.val {names}} cannot be relied on: chance can line up so smooth a map.",
      class = "ppgof_smooth"
    )
  }
  names
}

# The p-values of the covariates for which there is evidence only if the events are independent.
independent_evidence <- function(names, selection, doubtful) {
  selected <- seq_along(names) %in% selection$selected$chosen
  copies <- !selected & selection$groups %in% selection$groups[selected]
  firm <- selection$p_clustered <= 0.05 & !names %in% doubtful
  p_values <- selection$p_independent
  sort(stats::setNames(p_values, names)[p_values <= 0.05 & !firm & !copies])
}

# The selected by what they add, each with its group; then in the order that they would enter.
ranked_covariates <- function(names, selection) {
  selected <- selection$selected$chosen
  groups <- selection$groups
  further <- selection$further
  ranked <- c(selected[order(-further$estimate[selected])], selection$reserves)
  ranked <- unique(c(ranked, order(-further$estimate)))
  ranked <- ranked[order(match(groups[ranked], groups[ranked]))]
  table <- data.frame(
    name = names, alone = selection$alone$estimate, added = further$estimate,
    p.value = selection$p_values, selected = seq_along(names) %in% selected,
    group = names[ranked[match(groups, groups[ranked])]], added_lo = further$lo,
    added_hi = further$hi
  )
  data.frame(table[ranked, ], row.names = NULL)
}
