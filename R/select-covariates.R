# Chooses among many covariates.

# The family-wise level of the selection, and the rank correlation that makes a group.
selection_level <- 0.05
duplicate_correlation <- 0.95

# The covariates, prepared in Rust, with the number of each one's `group`.
new_screen <- function(domain) {
  periods <- lapply(names(domain$columns), function(name) {
    period <- unname(domain$periods[name])
    if (isTRUE(period > 0)) period
  })
  column <- function(values, period) {
    if (is.factor(values)) {
      variant("categories", levels = as.integer(values))
    } else {
      variant("curve", values = values, period = period)
    }
  }
  handle <- rust(rs_screen, list(
    domain = domain_part(domain, table = NULL), weights = site_weights(domain),
    columns = unname(Map(column, domain$columns, periods))
  ))
  list(
    handle = handle, periods = periods, groups = duplicate_groups(domain$columns), known = new.env()
  )
}

# Each covariate joins the first earlier leader that it nearly duplicates, or leads a group.
duplicate_groups <- function(columns) {
  count <- length(columns[[1]])
  sites <- 1 + floor((seq_len(min(count, 2000)) * (sqrt(5) - 1) / 2) %% 1 * count)
  some <- lapply(columns, `[`, sites)
  continuous <- !vapply(some, is.factor, logical(1))
  ranks <- vapply(some, function(values) rank(as.numeric(values)), numeric(length(sites)))
  likeness <- abs(suppressWarnings(stats::cor(ranks))) * outer(continuous, continuous)
  # Two sets of categories are alike if each gives the other.
  gives <- function(a, b) sum(apply(table(a, b), 1, max)) / length(sites)
  baseline <- function(b) max(table(b)) / length(sites)
  for (a in which(!continuous)) {
    for (b in which(!continuous)) {
      chance <- baseline(some[[b]])
      likeness[a, b] <- (gives(some[[a]], some[[b]]) - chance) / (1 - chance)
    }
  }
  alike <- pmin(likeness, t(likeness)) >= duplicate_correlation
  groups <- seq_along(columns)
  for (k in groups) {
    groups[k] <- c(which(alike[k, ] & groups == seq_along(groups) & groups < k), k)[1]
  }
  groups
}

# Calls Rust on a few of the `others` at a time, so that R can show progress and be interrupted.
in_batches <- function(others, name, work) {
  advance <- progress(length(others), name)
  batches <- split(others, (seq_along(others) - 1) %/% (10 * thread_count()))
  parts <- lapply(unname(batches), function(batch) {
    on.exit(advance(length(batch)))
    Sys.sleep(0)
    work(batch)
  })
  do.call(Map, c(list(c), parts))
}

# What a binding gives for each of the `others`, given the `chosen`. The steps of a selection ask
# for much twice, so answers are kept in the screen.
screened <- function(screen, binding, fields, chosen, others) {
  keys <- paste(fields[1], toString(sort(chosen)), ":", others)
  new <- !keys %in% names(screen$known)
  if (any(new)) {
    answers <- in_batches(others[new], "Testing covariates", function(batch) {
      rust(binding, list(screen = screen$handle, chosen = chosen, others = batch))[fields]
    })
    list2env(stats::setNames(do.call(Map, c(list(c), answers)), keys[new]), screen$known)
  }
  stats::setNames(data.frame(do.call(rbind, unname(mget(keys, screen$known)))), fields)
}

likelihoods <- function(screen, chosen, others) {
  screened(screen, rs_screen_likelihoods, c("added", "freedom"), chosen, others)
}

# The evidence for each of the `others`, given the `chosen`. Where the screen has an `inflation`,
# the likelihood ratio is a second test, and the two share the level.
evidence <- function(screen, chosen, others) {
  tests <- screened(screen, rs_screen_tests, c("p", "patches"), chosen, others)
  tests <- cbind(tests, likelihoods(screen, chosen, others))
  if (!is.null(screen$inflation)) {
    ratio <- stats::pchisq(2 * tests$added / screen$inflation, tests$freedom, lower.tail = FALSE)
    tests$p <- pmin(2 * tests$p, 2 * ratio, 1)
    tests$patches <- Inf
  }
  cbind(tests, p.value = -expm1(length(screen$groups) * log1p(-tests$p)))
}

# The covariates that are in no group of the `chosen`.
unchosen <- function(screen, chosen) which(!screen$groups %in% screen$groups[chosen])

# Every covariate that would plainly matter if the events were independent.
richest_covariates <- function(screen) {
  chosen <- integer()
  while (length(chosen) < 8 && length(others <- unchosen(screen, chosen)) > 0) {
    gains <- likelihoods(screen, chosen, others)
    surplus <- gains$added - 2 * gains$freedom
    if (max(surplus) <= 0) break
    chosen <- c(chosen, others[which.max(surplus)])
  }
  chosen
}

select_covariates <- function(screen) {
  selected <- dropped <- integer()
  while (length(others <- unchosen(screen, selected)) > 0) {
    tests <- evidence(screen, selected, others)
    passing <- tests$p.value <= selection_level & !others %in% dropped
    if (!any(passing)) break
    selected <- c(selected, others[passing][which.max((tests$added - tests$freedom)[passing])])
    needless <- needless_covariate(screen, selected)
    dropped <- c(dropped, needless)
    selected <- setdiff(selected, needless)
  }
  # Each covariate is judged without the others of its group.
  judged <- function(k) evidence(screen, selected[screen$groups[selected] != screen$groups[k]], k)
  final <- do.call(rbind, lapply(seq_along(screen$groups), judged))
  c(
    final[c("p.value", "patches")], list(selected = selected, reserves = reserves(screen, selected))
  )
}

# The earlier covariate, if any, that the last one has made needless.
needless_covariate <- function(screen, selected) {
  earlier <- utils::head(selected, -1)
  p_values <- vapply(earlier, function(k) evidence(screen, setdiff(selected, k), k)$p.value, 1)
  earlier[p_values > selection_level & seq_along(earlier) == which.max(p_values)]
}

# The covariates that would come next, each given those before it, up to three in all. Ranked one
# by one, the proxies of the best would crowd out the rest.
reserves <- function(screen, selected) {
  path <- selected
  while (length(others <- unchosen(screen, path)) > 0 && length(path) < 3) {
    tests <- evidence(screen, path, others)
    # Shifts cannot tell apart p-values that are this close; the likelihood then decides.
    close <- tests$p <= max(5 * min(tests$p), 0.01)
    path <- c(path, others[close][which.max((tests$added - tests$freedom)[close])])
  }
  setdiff(path, selected)
}
