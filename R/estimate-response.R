# The fitted response at any covariate values and for any events.

covariate_arguments <- function(given, names) {
  if (length(given) == 1 && length(dim(given[[1]])) == 2) {
    given <- as.list(as.data.frame(given[[1]]))
  }
  if (all(names %in% names(given))) given <- given[names]
  sizes <- lengths(given)
  if (length(given) != length(names) || !all(sizes %in% c(1, max(sizes)))) {
    stop_input("...", "must give one vector of one length for each of {.val {names}}.")
  }
  stats::setNames(lapply(given, rep, length.out = max(sizes)), names)
}

rho_at <- function(fit, columns) {
  table <- fit$domain$table
  count <- length(columns[[1]])
  if (!all(vapply(columns[table$continuous], is.numeric, logical(1)))) {
    stop_input("...", "must be numeric for {.val {table$continuous}}.")
  }
  values <- matrix(as.numeric(unlist(columns[table$continuous]) %||% 0), count, ncol(table$values))
  key <- function(frame) do.call(paste, c(unname(lapply(frame, as.character)), sep = "\r"))
  levels <- if (!is.null(table$levels)) {
    match(key(columns[names(table$categories)]), key(table$categories))
  }
  known <- which(stats::complete.cases(values, levels %||% numeric(count)))
  for (axis in which(table$periods > 0)) values[, axis] <- values[, axis] %% table$periods[axis]
  known <- known[!is.nan(rowSums(values))[known]]
  # Far from the window's values the estimate no longer changes.
  margin <- 100 * sqrt(diag(fit$model$bw + fit$model$bwref))
  margin[table$periods > 0] <- Inf
  ends <- apply(table$values, 2, range)
  values <- t(pmin(pmax(t(values[known, , drop = FALSE]), ends[1, ] - margin), ends[2, ] + margin))
  extended <- extend_table(table, values, levels[known])
  rho <- refit(fit, extended)[-seq_along(fit$per_pixel)]
  rho[is.nan(rho)] <- NA
  replace(rep(NA_real_, count), known, rho / rate_unit(fit$domain))
}

# rho, in events per pixel, at each row of `table`; and 1 / g* at each event.
kernel_fit <- function(table, sites, smoothing, method = "reweight", event_weights = NULL) {
  rust(rs_fit_covariate, list(
    table = table_part(table), sites = sites, event_weights = event_weights, smoothing = smoothing,
    method = method
  ))
}

refit <- function(fit, table = fit$domain$table, sites = fit$domain$events$sites) {
  kernel_fit(table, sites, fit$model, fit$method)$rho
}

# The domain with the factors of its blocks fitted together with the response.
balanced <- function(domain, variance) {
  if (!has_blocks(domain)) {
    return(domain)
  }
  domain$table$weights <- site_weights(domain, rep(1, length(domain$grid$blocks)))
  factors <- rust(rs_balance, list(domain = domain_part(domain), bw = variance))
  domain$table$weights <- site_weights(domain, factors)
  domain
}

# The sum of the `curves` of a product model, at the values in `columns`; NA for a new category.
curve_effects <- function(curves, columns, count) {
  effect <- function(curve, values) {
    if (!is.null(curve$levels)) {
      return(curve$effect[match(as.character(values), curve$levels)])
    }
    if (!is.null(curve$period)) values <- values %% curve$period
    curve$effect[findInterval(values, curve$edges) + 1]
  }
  Reduce(`+`, Map(effect, curves, columns[names(curves)]), numeric(count))
}

seen_in_table <- function(table) {
  continuous <- lapply(seq_along(table$continuous), function(k) {
    seen_values(table$values[, k], if (isTRUE(table$periods[k] > 0)) table$periods[k])
  })
  c(stats::setNames(continuous, table$continuous), lapply(table$categories, seen_values, NULL))
}
