#' Would unrelated maps have done as well?
#'
#' A stack of smooth maps, such as climate layers, can draw almost any broad pattern. It then has a
#' high share explained, gain and AUC, even on held-out squares, and even if it has nothing to do
#' with the events. This sets those scores beside the scores of *chance maps*: maps that are like
#' the covariates, but unrelated to the events.
#'
#' @details
#' A chance map has the values and the smoothness of its covariate, and the chance maps of a stack
#' have the correlations of its layers. Only their highs and lows lie elsewhere. The events and the
#' baseline stay as they are, so the events may be clustered in any way. Periods of one region keep
#' what their maps have in common.
#'
#' Your stack and every chance stack get the same flexible fit: a quick form of
#' [intensity_model()], or the curve of the best layer alone if that predicts better. Its cells are
#' large enough for a pattern to have at most 2,500, and finer detail does not count. So this checks
#' the covariates, and not the form of your model. The `observed` scores are near those of an
#' `intensity_model()`, but can be far above those of a `ppm` or a map that uses its covariates
#' badly. The p-value is that of the gain. `vignette("methods")` has the equations.
#'
#' Not beating chance does not show that the covariates are irrelevant. It shows that these data
#' cannot tell. The fitted map may then serve inside the window, but should not be trusted for
#' another place or climate.
#'
#' An explanation is checked with all the covariates that it was offered, and a `ppm` with those in
#' its formula, whose offset joins the baseline. A fixed map counts as one covariate. The check
#' cannot allow for your having chosen covariates, or fitted a map, on these same events.
#'
#' @param result Any result that [explained_share()] takes.
#' @param nsim An integer: the number of chance stacks.
#' @return An `htest` of class `chance_check`. Its `scores` has a row for the `"share"`, the
#'   `"gain"` and the `"auc"`: the `observed` one, the median of the `chance` ones, and their 95 %
#'   point, `hi`. `chance_scores` has them all. The share is at the distance `scale`, and `cell` is
#'   the side of a cell. `plot()` draws each score among those of chance.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' check <- check_chance(intensity_model(bei, bei.extra))
#' check
#' plot(check)
#' @export
check_chance <- function(result, nsim = 39) {
  check_given("result")
  fit <- if (inherits(result, "pattern_explanation")) migrated(result)[["model"]]
  if (inherits(result, "pattern_explanation") && is.null(fit)) stop_without_layers()
  fit <- fit %||% fit_of(result, "result", mapped = FALSE)
  check_replicates(nsim)
  check_limit(nsim, "stacks", "nsim", "chance stacks", "Use fewer.")
  name <- label_of(substitute(result), "result")
  with_call(chance_check(with_offset(fit), fit_layers(fit), nsim, name), match.call())
}

# A fit's domain, with any offset of its model in the baseline. Controls stand for both.
with_offset <- function(fit) {
  domain <- fit$domain
  if (length(fit[["model_offset"]]) > 1 && !has_controls(domain)) {
    values <- exp(fit$model_offset - max(fit$model_offset)) * (domain$baseline$values %||% 1)
    domain$baseline <- map_baseline(pmax(values, 1e-12), domain$grid)
  }
  domain
}

chance_check <- function(domain, layers, nsim, name) {
  scales <- default_scales(domain$grid)
  scale <- scales[which.min(abs(log(scales / (0.04 * window_side(domain$grid)))))]
  screen <- screen_part(
    replace(domain, c("columns", "periods"), list(layers$columns, layers$periods))
  )
  reply <- rust(rs_chance_test, list(screen = screen, scale = scale, seed = draw_seed()))
  names <- c("gain", "auc", "share")
  observed <- stats::setNames(replace(reply$observed, is.nan(reply$observed), NA), names)
  all <- matrix(run_job(reply$job, nsim), nsim, byrow = TRUE, dimnames = list(NULL, names))
  all <- as.data.frame(replace(all, is.nan(all), NA))[c("share", "gain", "auc")]
  point <- function(p) vapply(all, stats::quantile, 1, p, na.rm = TRUE, names = FALSE)
  cell <- reply$stride * max(domain$grid$step)
  new_test(list(
    statistic = observed["gain"], parameter = c(nsim = nsim),
    p.value = upper_p_value(observed[["gain"]], all$gain), replicates = all$gain,
    method = "Covariates against unrelated maps (held-out gain; random signs; any clusters)",
    alternative = "the covariates predict the events better than unrelated maps like them",
    data.name = name, chance_scores = all, scale = max(scale, cell), cell = cell,
    scores = data.frame(
      score = names(all), observed = observed[names(all)], chance = point(0.5), hi = point(0.95),
      row.names = NULL
    ),
    units = domain$grid$units, facts = data_text(domain, length(layers$columns)),
    methods = data_methods(domain, TRUE), data = domain$record, at_points = has_rows(domain)
  ), "chance_check", places_caution(domain))
}

places_caution <- function(domain) {
  if (length(unique(event_units(domain, 0))) < fewest_squares) {
    cause <- "the events lie in too few places for any to be held out."
    step <- new_step("give a `window` that holds only the region that was searched")
    new_caution("The events lie in too few places", cause, step)
  }
}

# The check that a result holds or shows unasked. It leaves R's random numbers as they were.
own_chance_check <- function(domain, layers, name) {
  with_own_stream(chance_check(domain, layers, formals(check_chance)$nsim, name))
}
