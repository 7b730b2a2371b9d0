# Log-linear fits to the rows of samples: the response that they share, and each one's own.

# The prior chances that a difference lies in the slope, in a hump, or in a further bend.
probe_priors <- c(3 / 4, 1 / 6, 1 / 12)

# A shared response may bend at so many quantiles of the events. Its bends have this precision.
shared_bends <- c(knots = 9, ridge = 0.25)

# A sample's weight in what is pooled. It grows with its events only while those are few, and a
# subject's samples in one group share one weight.
sample_weights <- function(samples) {
  cells <- sample_cells(samples)
  samples$events / (samples$events + stats::median(samples$events)) / tabulate(cells)[cells]
}

# A cell is the samples of one subject in one group.
sample_cells <- function(samples) {
  key <- paste(as.integer(samples$group), samples$subject)
  match(key, unique(key))
}

# The rows' shares of their samples' `counts`, times the samples' weights.
pooled_weights <- function(data, counts) {
  counts * (sample_weights(data$samples) / c(rowsum(counts, data$sample)))[data$sample]
}

# A term for each covariate. Its functions of the values give the `linear` columns, whose effects
# are stated; the two `shapes`; and the `bends` of a shared response.
sample_terms <- function(data) {
  term <- function(z, name) {
    if (is.factor(z)) {
      about <- category_columns(factor(levels(z), levels(z)), name, data$areas[[name]])
      levels <- substring(about$term, nchar(name) + 3)
      return(list(about = about, linear = function(z) 1 * outer(as.character(z), levels, `==`)))
    }
    period <- unname(data$periods[name])
    about <- numeric_columns(z, name, period, within_spread(data, z))
    if (isTRUE(period > 0)) {
      waves <- function(k) {
        function(z) cbind(cospi(outer(2 * z / period, k)), sinpi(outer(2 * z / period, k)))
      }
      return(
        list(
          about = about, linear = waves(1), shapes = waves(2), orders = c(2, 2), bends = waves(2:4)
        )
      )
    }
    c(list(about = about), curved_term(z, pooled_weights(data, data$events), about$unit))
  }
  terms <- Map(term, data$columns, names(data$columns))
  lapply(
    terms,
    function(own) replace(own, "about", list(data.frame(own$about[c("term", "change", "unit")])))
  )
}

# The standard deviation of a covariate within the samples' backgrounds.
within_spread <- function(data, z) {
  ground <- pooled_weights(data, data$background)
  sqrt(stats::weighted.mean(centred_columns(matrix(z), ground, data$sample)^2, ground))
}

# Effects are measured within samples. If those hardly share any values of a covariate, one curve
# would have to be chained across the gaps, so each sample's values are taken from its own mean.
with_centred_covariates <- function(data) {
  ground <- pooled_weights(data, data$background)
  straight <- is.na(data$periods[names(data$columns)] %||% NA)
  for (k in which(vapply(data$columns, is.numeric, NA) & straight)) {
    z <- data$columns[[k]]
    name <- names(data$columns)[k]
    if (stats::cov.wt(matrix(z), ground, method = "ML")$cov > 9 * within_spread(data, z)^2) {
      tell_user(
        paste(
          "The samples have few values of {.val {name}} in common, so each one's are taken from",
          "its own mean."
        )
      )
      data$columns[[k]] <- c(centred_columns(matrix(z), ground, data$sample))
      names(data$columns)[k] <- names(data$areas)[k] <- paste(name, "less its sample's mean")
    }
  }
  data
}

curved_term <- function(z, events, unit) {
  centre <- stats::weighted.mean(z, events)
  term <- list(linear = function(z) matrix((z - centre) / unit))
  probs <- seq(0.005, 0.995, length.out = 100)
  quantiles <- weighted_quantiles(z, events, probs)
  if (length(unique(quantiles)) < 3) {
    return(term)
  }
  rank <- stats::approxfun(quantiles, 2 * probs - 1, rule = 2, ties = mean)
  knots <- unique(quantiles[evenly(100, shared_bends[["knots"]])])
  hat <- function(k, z) stats::approx(knots, seq_along(knots) == k, z, rule = 2)$y
  c(term, list(
    shapes = function(z) outer(rank(z), 2:3, `^`), orders = 2:3,
    bends = function(z) matrix(vapply(seq_along(knots), hat, z, z), length(z))
  ))
}

# The columns of one `part` of some terms, at their values.
term_columns <- function(terms, columns, part, count = length(columns[[1]])) {
  own <- Map(
    function(term, z) if (!is.null(term[[part]])) term[[part]](z), terms, columns[names(terms)]
  )
  do.call(cbind, c(list(matrix(0, count, 0)), unname(own)))
}

# The fit in which the samples share their response to some terms: the log rate `eta` in each row,
# the `variance` of its events, and the `coefficients` of the linear columns and then of the bends.
shared_fit <- function(data, terms) {
  weights <- (sample_weights(data$samples) / data$samples$events)[data$sample] *
    2 * stats::median(data$samples$events)
  parts <- lapply(c("linear", "bends"), term_columns, terms = terms, columns = data$columns)
  fit <- tilted_fit(
    weights * data$events, weights * data$background, do.call(cbind, parts),
    data$baseline == "controls",
    data$sample, rep(c(1e-3, shared_bends[["ridge"]]), vapply(parts, ncol, 1))
  )
  list(coefficients = fit$coefficients, eta = fit$eta, variance = fit$variance / weights)
}

# Each stratum's events, spread over its rows in proportion to the background times exp(eta). With
# `controls` that is the odds of an event among the row's points.
tilted_rows <- function(events, background, eta, controls, strata) {
  total <- if (strata[length(strata)] == 1) {
    sum
  } else {
    function(values) rowsum(values, strata, reorder = FALSE)[strata]
  }
  eta <- pmin(eta - total(events * eta) / total(events), 300)
  eta <- eta + log(total(events) / pmax(total(background * exp(eta)), 1e-300))
  if (!controls) {
    expected <- background * exp(pmin(eta, 600))
    return(
      list(eta = eta, expected = expected, variance = expected, skew = 1, fit = sum(events * eta))
    )
  }
  pool <- events + background
  for (k in 1:50) {
    p <- stats::plogis(eta)
    step <- total(events - pool * p) / pmax(total(pool * p * (1 - p)), 1e-12)
    if (max(abs(step)) < 1e-9) break
    eta <- eta + pmin(pmax(step, -2), 2)
  }
  list(
    eta = eta, expected = pool * p, variance = pool * p * (1 - p), skew = 1 - 2 * p,
    fit = sum(events * eta + pool * stats::plogis(-eta, log.p = TRUE))
  )
}

centred_columns <- function(columns, weights, strata) {
  if (strata[length(strata)] == 1) {
    return(
      columns - rep(colSums(weights * columns) / max(sum(weights), 1e-300), each = nrow(columns))
    )
  }
  means <- rowsum(weights * columns, strata, reorder = FALSE) /
    pmax(c(rowsum(weights, strata, reorder = FALSE)), 1e-300)
  columns - means[strata, , drop = FALSE]
}

# Newton's method for the coefficients of that model. Firth's penalty takes off the bias of a small
# sample, and keeps the coefficients finite if the events lie at one end.
tilted_fit <-
  function(events, background, columns, controls, strata, ridge, firth = FALSE, offset = 0) {
  at <- function(coefficients) {
    own <- tilted_rows(events, background, offset + c(columns %*% coefficients), controls, strata)
    if (ncol(columns) == 0) {
      return(c(own, list(coefficients = coefficients, step = 0)))
    }
    centred <- centred_columns(columns, own$variance, strata)
    information <- crossprod(centred * sqrt(own$variance))
    root <- chol(information + diag(ridge + 1e-9 * max(information), ncol(columns)))
    own$covariance <- chol2inv(root)
    residuals <- events - own$expected
    own$fit <- own$fit - sum(ridge * coefficients^2) / 2
    if (firth) {
      residuals <- residuals + own$skew * own$variance * rowSums(
        centred * (centred %*% own$covariance)
      ) / 2
      own$fit <- own$fit + sum(log(diag(root)))
    }
    score <- c(crossprod(centred, residuals)) - ridge * coefficients
    c(
      own,
      list(
        coefficients = coefficients, residuals = residuals, score = score,
        step = c(own$covariance %*% score)
      )
    )
  }
  now <- at(numeric(ncol(columns)))
  for (k in 1:60) {
    if (sum(now$step * now$score) < 1e-9) break
    step <- now$step / max(1, abs(now$step) / 5)
    for (size in 2^-(0:12)) {
      tried <- at(now$coefficients + size * step)
      if (tried$fit >= now$fit) break
    }
    if (tried$fit < now$fit) break
    now <- tried
  }
  now
}

# Each sample's departure from a `fit` along each probe of the `tested` terms, as `values`, with
# their `information`. The `others` are allowed for. A shape is scored about the sample's own
# slopes, since slopes that merely vary would otherwise look like a curve.
sample_scores <- function(data, fit, tested, others = list()) {
  parts <- probe_columns(data, tested, others)
  linear <- ncol(parts$others) + seq_len(ncol(parts$linear))
  shapes <- max(linear) + seq_len(ncol(parts$shapes))
  columns <- do.call(cbind, parts)
  one <- function(rows) {
    probes <- columns[rows, , drop = FALSE]
    own <- own_fit(data, rows, probes[, seq_len(max(linear)), drop = FALSE], fit$eta[rows])
    usual <- partial_scores(probes, fit$variance[rows], 0)
    about <- partial_scores(probes, own$variance, own$residuals)
    slope <- function(k) {
      c(own$coefficients[k], min(usual(k, seq_len(max(linear))[-k])[2], 4 / own$covariance[k, k]))
    }
    c(
      vapply(linear, slope, numeric(2)),
      vapply(shapes, function(k) about(k, seq_len(k - 1)), numeric(2))
    )
  }
  all <- t(
    vapply(split(seq_along(data$sample), data$sample), one, numeric(2 * length(c(linear, shapes))))
  )
  orders <- c(rep(1, length(linear)), unlist(lapply(tested, `[[`, "orders")))
  priors <- probe_priors[orders] / tabulate(orders)[orders]
  list(
    values = all[, c(TRUE, FALSE), drop = FALSE], information = all[, c(FALSE, TRUE), drop = FALSE],
    priors = priors / sum(priors), curved = orders > 1
  )
}

# A function that gives the step along column `k`, once the `rest` are allowed for, and its
# information. Both are zero if those determine it.
partial_scores <- function(columns, weights, residuals) {
  size <- sum(weights)
  centred <- centred_columns(columns, weights, 1)
  variance <- crossprod(centred * sqrt(weights))
  score <- colSums(centred * residuals)
  function(k, rest) {
    slopes <- if (length(rest) > 0) {
      solve(
        variance[rest, rest] + diag(1e-9 * max(size, variance), length(rest)), variance[rest, k]
      )
    }
    information <- variance[k, k] - sum(slopes * variance[rest, k])
    if (information <= 1e-5 * max(variance[k, k], 1e-3 * size)) {
      return(c(0, 0))
    }
    c((score[k] - sum(slopes * score[rest])) / information, information)
  }
}

own_fit <- function(data, rows, columns, offset = 0) {
  tilted_fit(
    data$events[rows], data$background[rows], columns, data$baseline == "controls",
    rep(1L, length(rows)), 1e-3, TRUE, offset
  )
}

probe_columns <- function(data, tested, others) {
  of <- function(terms, part) term_columns(terms, data$columns, part)
  list(
    others = cbind(of(others, "linear"), of(others, "shapes")), linear = of(tested, "linear"),
    shapes = of(tested, "shapes")
  )
}

# Each sample's own `slopes` along the linear columns of the `tested` terms, and their
# `information`.
sample_slopes <- function(data, tested, others = list()) {
  parts <- probe_columns(data, tested, others)
  columns <- cbind(parts$linear, parts$others)
  linear <- seq_len(ncol(parts$linear))
  one <- function(rows) {
    fit <- own_fit(data, rows, columns[rows, , drop = FALSE])
    c(fit$coefficients[linear], 1 / diag(fit$covariance)[linear])
  }
  all <- do.call(rbind, lapply(split(seq_along(data$sample), data$sample), one))
  list(slopes = all[, linear, drop = FALSE], information = all[, -linear, drop = FALSE])
}
