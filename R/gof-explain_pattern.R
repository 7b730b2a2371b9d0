#' Which covariates matter, how much, and are they enough?
#'
#' Selects, from up to 100 covariates, those that explain where the events are. It measures
#' what each adds on parts of the window that the fit has not seen, and tests whether together
#' they suffice. All its p-values allow for clustering.
#'
#' @details
#' The model is a product of smooth curves, one for each selected covariate, times the
#' `baseline`.
#'
#' **Selection.** Each covariate is tested as in `compare_covariates(clusters = "any")`, over
#' all shifts, given those already selected and with the pattern's broad hot spots partly taken
#' out. If the covariates together leave events that look independent, a likelihood ratio test
#' shares the level; it can select maps too smooth to shift. The p-values are adjusted for the
#' number tried (Šidák), so the chance of selecting any useless one is about 5 %.
#' Of those that pass, the one that adds most to the likelihood is taken, and any that it makes
#' needless is dropped. A covariate that is not selected may still matter: a map with few
#' independent patches, such as a broad gradient, can seldom be told from a chance alignment with
#' clusters.
#'
#' **Gain** is the log likelihood of held-out events' locations, less that under the baseline
#' alone, in bits per event. One bit means that the model makes the events' places twice as
#' likely. The window is cut into about 36 squares, dealt into five folds. The curves' stiffness is
#' the one with the greatest gain. Since that and the selection use all the events, `gain` is a
#' little optimistic.
#'
#' **Prediction** asks less than explanation: a smooth map may stand in for whatever else
#' changes across the window. So a second model adds to the selected covariates up to six that
#' raise the held-out gain, with no test. `predict(from = "helpful")` uses it.
#'
#' **Near-duplicates**, whose ranks have a correlation beyond 0.95, form a `group`. At most one of
#' a group is selected, and each is tested and measured without the others. The data cannot say
#' which of them is the cause.
#'
#' **Sufficiency** is tested as in `gof_covariate(clusters = "any")`. The window is where all the
#' covariates are known. A constant or empty layer is left out, with a warning.
#'
#' @inheritParams intensity_covariate
#' @param covariates Up to 100 covariates, in any form that [as_covariate()] takes.
#' @param clusters The string `"any"`; or `NULL` for independent events, which are selected for
#'   by likelihood ratio too, and tested at a short reach.
#' @param reach `NULL`, or a number: the distance up to which events may depend on each other in
#'   the test of sufficiency. By default it is chosen from the data.
#' @param nsim An integer: the number of replicates in that test.
#' @return A list of class `pattern_explanation`, with
#'
#' * `covariates`, a data frame, best first: the `name`; the gain of this covariate `alone`, and
#'   that of adding it to the other selected ones, `added`; the adjusted `p.value`; whether it is
#'   `selected`; and its `group`, named after the first member;
#' * `gain` and `auc`, of the selected covariates together, on the held-out squares;
#' * `test`, an `htest` of whether they suffice;
#' * `helpful`, with the `curves` and the `gain` of the model for prediction;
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
                            times = NULL) {
  check_dots(...)
  check_given("X", "covariates")
  check_replicates(nsim)
  check_any_clusters(only_any(clusters), reach, NULL, NULL)
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariates), "covariates"))
  area <- c(study_area(window, dimyx, baseline, crs, by, times), keep_empty = TRUE)
  domain <- candidate_domain(X, required(covariates, "covariates"), area, covariate_name(labels[2]))
  reach_limits(domain$grid, reach)
  screen <- new_screen(domain)
  screen$inflation <- if (is.null(clusters)) 1 else independent_inflation(screen, domain)
  selection <- select_covariates(screen)
  gains <- measure_gains(screen, selection$selected)
  model <- product_model(screen, domain, selection$selected, gains$stiffness)
  if (is.null(clusters)) reach <- short_reach(domain$grid)
  test <- sufficiency_test(domain, model, reach, nsim, labels)
  advice <- if (is.null(clusters)) any_clusters_call("explain_pattern", match.call(), NULL)
  test <- with_dispersion(test, measure_dispersion(test$fit$domain, model$per_pixel), advice)
  result <- new_explanation(domain, screen, selection, gains, model, test)
  helpful <- helpful_covariates(screen, selection$selected, gains)
  result$helpful <- product_model(screen, domain, helpful$chosen, helpful$stiffness)
  result$helpful$gain <- helpful$gain
  result$independent <- is.null(clusters)
  result
}

candidate_domain <- function(X, covariates, area, name) {
  domain <- read_domain(X, stats::setNames(list(covariates), name), area)
  check_limit(length(domain$columns), "candidates", "covariates", "layers", "Offer fewer.")
  constant <- vapply(domain$columns, is_constant, logical(1))
  if (all(constant)) {
    stop_input("covariates", "has only layers that are constant or empty in the window.")
  }
  if (any(constant)) {
    warn_user(
      "Left out {.val {names(which(constant))}}, which {?is/are} constant or empty in the window."
    )
  }
  domain$columns <- lapply(
    domain$columns[!constant], function(z) if (is.factor(z)) droplevels(z) else z
  )
  Map(check_covariate, domain$columns, names(domain$columns), "covariates")
  domain
}

# The selected covariates' curves, and the intensity that they give.
product_model <- function(screen, domain, selected, stiffness) {
  curves <- rust(
    rs_screen_effects, list(screen = screen$handle, chosen = selected, stiffness = stiffness)
  )
  describe <- function(curve, values, period) {
    c(
      curve,
      list(levels = levels(values), range = if (is.numeric(values)) range(values), period = period)
    )
  }
  columns <- domain$columns[selected]
  curves <- stats::setNames(
    Map(describe, curves, columns, screen$periods[selected]), names(columns)
  )
  rate <- exp(curve_effects(curves, columns, length(domain$grid$pixels)))
  intensity <- site_intensity(domain, rate)
  scale <- length(domain$events$sites) / sum(intensity)
  # The rate per unit area where every curve is at one, for the mean baseline and the mean pattern.
  level <- length(domain$events$sites) / sum(rate * domain$exposure %||% 1) /
    pixel_area(domain$grid)
  list(curves = curves, level = level, per_pixel = intensity * scale)
}

sufficiency_test <- function(domain, model, reach, nsim, labels) {
  columns <- names(model$curves)
  domain <- with_columns(domain, columns)
  fit <- list(X = domain$X, domain = stored_domain(domain), per_pixel = model$per_pixel)
  fields <- list(
    alternative = "the intensity is not a function of the selected covariates alone", fit = fit,
    data.name = paste(
      labels[1], "and", if (length(columns) > 0) toString(columns) else "no covariate"
    )
  )
  test <- far_pairs_test(fit$domain, hypothesis_part(fit), reach, nsim)
  test <- new_far_pairs_test(test, fields, "the selected covariates", "gof_model")
  with_worst_pattern(test)
}

new_explanation <- function(domain, screen, selection, gains, model, test) {
  names <- names(domain$columns)
  table <- data.frame(
    name = names, alone = gains$alone, added = gains$added, p.value = selection$p.value,
    selected = seq_along(names) %in% selection$selected, group = names[screen$groups]
  )
  # The selected by what they add, each with its group; then in the order that they would enter.
  ranked <- c(selection$selected[order(-gains$added[selection$selected])], selection$reserves)
  ranked <- unique(c(ranked, order(-gains$added)))
  ranked <- ranked[order(match(screen$groups[ranked], screen$groups[ranked]))]
  table$group <- names[ranked[match(screen$groups, screen$groups[ranked])]]
  area <- if (is.null(domain$controls)) {
    site_weights(domain)
  } else {
    tabulate(domain$controls$sites, length(gains$rates))
  }
  events <- tabulate(domain$events$sites, length(gains$rates))
  fields <- list(
    covariates = data.frame(table[ranked, ], row.names = NULL), gain = gains$gain,
    auc = if (length(model$curves) == 0) {
      0.5
    } else {
      area_under_curve(gains$rates, area %||% rep(1, length(events)), events)
    },
    test = test, dispersion = test$dispersion, curves = model$curves, level = model$level,
    smooth = names[selection$patches < fewest$map_patches & !table$selected]
  )
  new_result(fields, "pattern_explanation")
}

# The factor by which chance raises a likelihood ratio, if the events look independent once every
# plausible covariate is fitted; otherwise NULL, and only shifts can be trusted. The bar is high,
# since a few smooth placebos can mimic the broad patches of a real pattern.
independent_inflation <- function(screen, domain) {
  richest <- richest_covariates(screen)
  request <- list(screen = screen$handle, chosen = richest, others = integer())
  intensity <- rust(rs_screen_likelihoods, request)$intensity
  if (!looks_independent(domain, intensity)) {
    return(NULL)
  }
  # That look takes the fit as given. This one allows for its having followed the events.
  domain <- with_columns(domain, richest)
  test <- tryCatch(
    suppressWarnings(
      far_pairs_test(domain, variant("covariates"), short_reach(domain$grid), 199, profile = FALSE)
    ),
    ppgof_error = function(e) list(notes = "too many categories")
  )
  if (is.null(test$notes) && test$inflation < 1.25 && test$p.value > 0.01) max(test$inflation, 1)
}

short_reach <- function(grid) max(reach_limits(grid)[1], 0.035 * window_side(grid))

# The domain with some of its candidates as its table.
with_columns <- function(domain, which) {
  domain$table <- c(
    table_of(domain$columns[which], "covariates", length(domain$grid$pixels), domain$periods),
    list(weights = site_weights(domain))
  )
  domain
}

looks_independent <- function(domain, intensity) {
  dispersion <- measure_dispersion(domain, intensity)
  hypothesis <- variant("trend", intensity = intensity, design = NULL)
  reach <- suppressWarnings(far_pairs_test(domain, hypothesis, NULL, 1, profile = FALSE))$reach
  !dispersion$excessive && dispersion$value < 1.3 && reach < 1.7 * short_reach(domain$grid)
}
