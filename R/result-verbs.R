#' Verbs of spatstat, broom and stats
#'
#' The usual functions of these packages take the results of [intensity_model()],
#' [intensity_covariate()] and [explain_pattern()].
#'
#' @details
#' `as.im()` and `intensity()` give the map that `fitted()` does, and `Window()` the window. `roc()`
#' and `auc()` are spatstat's, for that map and the events it was fitted to. So they flatter the
#' fit; a model's own `auc` is on held-out squares. Patterns that share their maps are taken
#' together.
#'
#' `nobs()` counts the events. `broom::glance()` gives one row about the fit, and `broom::augment()`
#' a row for each event, or each row of `newdata`, with its `.fitted` intensity.
#'
#' `update(fit, ~ . - elev)` fits again without a covariate, and `update(fit, ~ . + slope)` with the
#' map of that name. Other arguments are changed by name, as in any `update()`.
#'
#' @param X,x,object A fit.
#' @param newdata `NULL`, or a data frame with a column for each covariate.
#' @param formula. A formula of the covariates to keep, drop or add.
#' @param evaluate Logical. `FALSE` gives the call, and does not run it.
#' @param ... For `update()`, the arguments to change. For `as.im()`, `roc()` and `auc()`, those of
#'   spatstat's methods. Otherwise ignored.
#' @return What each verb does for spatstat's or R's own models.
#' @examples
#' library(spatstat)
#' fit <- intensity_model(bei, bei.extra)
#' auc(fit)
#' nobs(fit)
#' update(fit, ~ . - elev)
#' @name fit_verbs
NULL

# The events and the map of a fit, on one ground.
seen_and_fitted <- function(x) {
  fit <- visible_fit(completed(fit_of(x, "X")))
  if (inherits(fit, "intensity_model")) fit <- with_wanted_baseline(fit, NULL)
  typical <- mean_pattern(fit) %||% stop_input(
    "X", "is a fit to patterns with their own covariates, so it has no one map.",
    "Take each pattern's from `fitted()`.", refusal = "own_maps"
  )
  X <- if (has_blocks(fit$domain)) laid_over(fit$X) else fit$X
  map <- grid_image(typical$domain$grid, fit_intensity(typical))
  if (has_lines(typical$domain$grid)) map <- as_linim(map)
  list(X = pattern_holder(typical$domain$grid, "X")(X), map = map)
}

#' @rdname fit_verbs
#' @export
as.im.intensity_model <- function(X, ...) {
  map <- seen_and_fitted(X)$map
  if (...length() == 0) map else spatstat.geom::as.im(map, ...)
}

#' @rdname fit_verbs
#' @export
intensity.intensity_model <- function(X, ...) as.im.intensity_model(X)

#' @rdname fit_verbs
#' @export
Window.intensity_model <- function(X, ...) { # nolint: object_name_linter.
  events <- fit_of(X, "X", mapped = FALSE)$X
  if (spatstat.geom::is.ppp(events)) {
    return(events$window)
  }
  windows <- unique(lapply(unname(events), spatstat.geom::Window))
  if (length(windows) == 1) windows[[1]] else do.call(spatstat.geom::union.owin, windows)
}

#' @rdname fit_verbs
#' @export
roc.intensity_model <- function(X, ...) {
  own <- seen_and_fitted(X)
  spatstat.explore::roc(own$X, own$map, ...)
}

#' @rdname fit_verbs
#' @export
auc.intensity_model <- function(X, ...) {
  own <- seen_and_fitted(X)
  spatstat.explore::auc(own$X, own$map, ...)
}

#' @rdname fit_verbs
#' @export
nobs.intensity_model <- function(object, ...) {
  length(fit_of(object, "object", mapped = FALSE)$domain$events$sites)
}

#' @rdname fit_verbs
#' @exportS3Method generics::glance
glance.intensity_model <- function(x, ...) { # nolint: object_name_linter.
  x <- migrated(x)
  domain <- fit_of(x, "x", mapped = FALSE)$domain
  as_tidy(list2DF(as.list(c(
    list(
      nobs = length(domain$events$sites),
      covariates = nrow(x[["covariates"]]) %||% length(domain$table$names)
    ),
    x[intersect(c("gain", "auc", "converged"), names(x))],
    stats::setNames(
      as.list(x[["gain_interval"]]), c("gain_lo", "gain_hi")[seq_along(x[["gain_interval"]])]
    ),
    if (is.numeric(x[["bw"]]) && length(x[["bw"]]) == 1) list(bw = c(x[["bw"]])),
    x[["test"]][c("p.value", "verdict")]
  ))))
}

#' @rdname fit_verbs
#' @exportS3Method generics::augment
augment.intensity_model <- function(x, newdata = NULL, ...) { # nolint: object_name_linter.
  if (!is.null(newdata)) {
    if (!is.data.frame(newdata)) stop_input("newdata", "must be a data frame.")
    return(as_tidy(cbind(as.data.frame(newdata), .fitted = c(predict(x, newdata = newdata)))))
  }
  fit <- visible_fit(completed(fit_of(x, "x", mapped = FALSE)))
  domain <- fit$domain
  parts <- if (has_blocks(domain)) fit$X else list(fit$X)
  table <- do.call(rbind, lapply(unname(parts), function(X) data.frame(x = X$x, y = X$y)))
  if (length(domain$patterns$names) > 0) {
    table$pattern <- rep(domain$patterns$names, pattern_sizes(domain))
  }
  if (inherits(fit, "intensity_model")) {
    fit <- with_wanted_baseline(fit, if (has_rows(domain)) FALSE)
    table$.fold <- if (!is.null(fit[["folds"]])) as.integer(fit$folds)[domain$events$sites]
  }
  as_tidy(cbind(table, .fitted = fit_intensity(fit)[domain$events$sites]))
}

#' @rdname fit_verbs
#' @export
update.intensity_model <- function(object,
                                   formula., # nolint: object_name_linter.
                                   ..., evaluate = TRUE) {
  call <- stats::getCall(object)
  changes <- match.call(expand.dots = FALSE)$...
  if (!missing(formula.)) {
    call <- with_formula(call, formula., covariate_names(object), parent.frame())
  }
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (!all(nzchar(rlang::names2(changes)))) stop_input("...", "must name the arguments to change.")
  if (!evaluate) {
    return(call)
  }
  again <- eval(call, parent.frame())
  given <- lapply(
    list(object, again), function(x) if (is_own_fit(x)) fit_of(x, "object", FALSE)$domain$given
  )
  if (length(changes) == 0 && length(unlist(given)) == 2 && given[[1]] != given[[2]]) {
    warn_user("The fit was given {given[[1]]} event{?s}, but its call now finds {given[[2]]}.")
  }
  again
}

covariate_names <- function(x) {
  if (inherits(x, "intensity_models")) x <- .subset2(x, 1)
  names(.subset2(x, "axes")) %||% .subset2(x, "covariates")$name %||%
    fit_of(x, "object", FALSE)$domain$table$names
}

# The call with its covariates cut down to those that a formula keeps, and with any that it adds.
with_formula <- function(call, formula, names, env) {
  if (!inherits(formula, "formula")) {
    stop_input("formula.", "must be a formula, such as `~ . - elev`.")
  }
  old <- stats::reformulate(sprintf("`%s`", names))
  labels <- attr(stats::terms(stats::update(old, formula[c(1, length(formula))])), "term.labels")
  wanted <- gsub("^`|`$", "", labels)
  unknown <- setdiff(all.vars(formula[[length(formula)]]), c(".", names, wanted))
  if (length(wanted) == 0 || length(unknown) > 0 || !all(wanted %in% c(names, all.vars(formula)))) {
    stop_input(
      "formula.", "must keep, drop or add covariates by name, and leave at least one.",
      "The fit has {.val {names}}. Curves and interactions need no terms."
    )
  }
  arg <- intersect(c("covariates", "covariate"), names(call))
  given <- eval(call[[arg]], env)
  kept <- intersect(wanted, names)
  added <- lapply(stats::setNames(nm = setdiff(wanted, names)), as.name)
  code <- if (names_columns(given)) {
    return(replace(call, arg, list(wanted)))
  } else if (length(names) == 1) {
    as.call(c(quote(list), stats::setNames(list(call[[arg]]), names)[length(kept)]))
  } else if (is_collection(given) && all(kept %in% names(given))) {
    bquote(as.list(.(call[[arg]]))[.(kept)])
  } else {
    bquote(ppgof::as_covariate(.(call[[arg]]))[.(kept)])
  }
  call[[arg]] <- if (length(added) > 0) {
    bquote(c(.(code), .(as.call(c(quote(list), added)))))
  } else {
    code
  }
  call
}

#' @export
as.im.intensity_covariate <- as.im.intensity_model

#' @export
intensity.intensity_covariate <- intensity.intensity_model

#' @export
Window.intensity_covariate <- Window.intensity_model # nolint: object_name_linter.

#' @export
roc.intensity_covariate <- roc.intensity_model

#' @export
auc.intensity_covariate <- auc.intensity_model

#' @export
nobs.intensity_covariate <- nobs.intensity_model

#' @export
update.intensity_covariate <- update.intensity_model

#' @exportS3Method generics::glance
glance.intensity_covariate <- glance.intensity_model # nolint: object_name_linter.

#' @exportS3Method generics::augment
augment.intensity_covariate <- augment.intensity_model # nolint: object_name_linter.

#' @export
as.im.pattern_explanation <- as.im.intensity_model

#' @export
intensity.pattern_explanation <- intensity.intensity_model

#' @export
Window.pattern_explanation <- Window.intensity_model # nolint: object_name_linter.

#' @export
roc.pattern_explanation <- roc.intensity_model

#' @export
auc.pattern_explanation <- auc.intensity_model

#' @export
nobs.pattern_explanation <- nobs.intensity_model

#' @export
update.pattern_explanation <- update.intensity_model

#' @exportS3Method generics::glance
glance.pattern_explanation <- glance.intensity_model # nolint: object_name_linter.

#' @exportS3Method generics::augment
augment.pattern_explanation <- augment.intensity_model # nolint: object_name_linter.

#' @export
update.intensity_models <- update.intensity_model
