# The tests for samples in their own windows. The subject is the unit: a replicate deals whole
# subjects to the groups, or gives each a random sign.

# compare_patterns() for groups of samples.
compare_samples <- function(data, choices, name) {
  groups <- levels(data$samples$group)
  if (length(groups) < 2) {
    stop_input("group", "must give at least two groups of samples, or `Y` must be given.")
  }
  check_limit(length(groups), "patterns", "group", "groups", "Merge some of them.")
  check_enough_sample_deals(data$samples)
  test <- sample_group_test(data, choices$nsim)
  pair <- function(members) {
    sample_group_test(
      some_samples(data, data$samples$group %in% groups[members]), choices$nsim
    )$fields
  }
  fields <- list(
    method = paste0(
      "Comparison of ", length(groups), " groups of samples (studentised scores; whole subjects ",
      "dealt to the groups; clusters within patterns)"
    ),
    alternative = "the groups respond differently to their covariates", data.name = name,
    sizes = c(tapply(data$samples$events, data$samples$group, sum)),
    pairwise = if (length(groups) %in% 3:most_paired) pairwise_tests(groups, pair)
  )
  new_test(
    c(
      test$fields, fields, sample_effects(data, test$scores, test$terms),
      sample_fields(data, test$fit, test$terms, names(test$terms), choices[["bw"]])
    ),
    c("sample_comparison", "sample_test"), range_cautions_of(data)
  )
}

sample_group_test <- function(data, nsim) {
  terms <- sample_terms(data)
  fit <- shared_fit(data, terms)
  scores <- sample_scores(data, fit, terms)
  cells <- subject_cells(data$samples, scores$values, scores$information)
  count <- nlevels(data$samples$group)
  pairs <- utils::combn(count, 2, simplify = FALSE)
  statistic <- function(labels) {
    inside <- lapply(seq_len(count), `==`, labels)
    mixed_evidence(scores$priors, lapply(cells$columns, function(own) {
      means <- lapply(inside, cell_mean, values = own$values, weights = own$weights)
      of_pair <- function(k) {
        t_evidence(mean_difference(means[[k[1]]], means[[k[2]]], cells$subject))
      }
      Reduce(`+`, lapply(pairs, of_pair)) * 2 / count
    }))
  }
  fields <- dealt_fields(
    statistic, matrix(cells$group), function(size) dealt_groups(cells, size), nsim, count
  )
  list(fields = fields, terms = terms, fit = fit, scores = scores)
}

# Twice the log of the likelihood ratio that a t statistic stands for. It has a light tail even if
# the subjects are few.
t_evidence <- function(mean) {
  freedom <- pmax(mean$freedom, 1)
  evidence <- freedom * log1p(mean$estimate^2 / pmax(mean$variance, 1e-24) / freedom)
  replace(evidence, is.na(evidence), 0)
}

# The same for a mixture of the probes' alternatives.
mixed_evidence <- function(priors, evidence) {
  most <- do.call(pmax, evidence)
  most + 2 * log(
    Reduce(`+`, Map(function(own, prior) prior * exp((own - most) / 2), evidence, priors))
  )
}

# A column for each replicate. Subjects in one group exchange their groups, and one that is in
# several exchanges its own.
dealt_groups <- function(cells, size) {
  strata <- ifelse(tabulate(cells$subject)[cells$subject] == 1, 0, cells$subject)
  count <- length(strata)
  replicate <- rep(seq_len(size), each = count)
  labels <- matrix(cells$group, count, size)
  labels[order(replicate, rep(strata, size))] <-
    labels[order(replicate, rep(strata, size), stats::runif(count * size))]
  labels
}

# The `statistic` of each column that `draw` gives, in batches whose memory grows with `width`.
dealt_fields <- function(statistic, observed, draw, nsim, width = 1) {
  advance <- progress(nsim)
  most <- max(1e6 %/% (length(observed) * width), 1)
  sizes <- diff(unique(c(seq(0, nsim, by = most), nsim)))
  replicates <- unlist(lapply(sizes, function(size) {
    on.exit(advance(size))
    statistic(draw(size))
  }))
  observed <- statistic(observed)
  list(
    statistic = c(T = observed), parameter = c(nsim = nsim),
    p.value = upper_p_value(observed, replicates), replicates = replicates
  )
}

# Groups that are alike in their sizes can change places without changing the statistic.
check_enough_sample_deals <- function(samples) {
  held <- table(samples$subject, samples$group) > 0
  alone <- rowSums(held) == 1
  singles <- colSums(held[alone, , drop = FALSE])
  kinds <- paste(singles, apply(held[!alone, , drop = FALSE], 2, paste, collapse = ""))
  deals <- lfactorial(sum(singles)) - sum(lfactorial(singles)) + sum(lfactorial(rowSums(held))) -
    sum(lfactorial(table(kinds)))
  if (min(colSums(held)) < 2 || deals <= log(20.5)) {
    counts <- paste(colSums(held), "in", colnames(held))
    stop_input(
      "X", "has too few subjects with events for a p-value under 0.05: {counts}.",
      "Two groups need 4 subjects each, or 3 and 4. A paired design needs 6, and every group 2.",
      refusal = "few_patterns"
    )
  }
}

# Groups whose covariates take other values have their slopes measured on other parts of a curve.
range_cautions_of <- function(data) {
  ground <- pooled_weights(data, data$background)
  group <- data$samples$group[data$sample]
  gap <- function(z) {
    means <- c(rowsum(ground * z, group) / rowsum(ground, group))
    diff(range(means)) / sqrt(stats::weighted.mean((z - means[group])^2, ground))
  }
  gaps <- vapply(Filter(is.numeric, data$columns), gap, 1)
  if (any(gaps > 2.5)) {
    caution(
      "The groups' covariates hardly overlap",
      paste(
        "the groups have few values of {names(which.max(gaps))} in common, so one curve",
        "can fit both."
      ),
      "compare samples whose covariates take the same values"
    )
  } else if (any(gaps > 0.5)) {
    remark(
      paste(
        "The groups span other values of", names(which.max(gaps)),
        "so a curve can set their effects apart"
      ),
      paste(
        "the groups' covariates take different values. If the response is curved,",
        "their effects can",
        "differ though the response does not. The test allows for that, and the ratio does not."
      )
    )
  }
}

# compare_covariates() for samples. `labels` are as in new_covariate_comparison().
added_in_samples <- function(data, nsim, labels) {
  check_enough_subjects(data$samples)
  terms <- sample_terms(data)
  test <- sample_sign_test(data, terms, nsim)
  added <- data$from == "added"
  effects <- sample_effects(data, test$scores, terms[added], terms[!added])
  about <- "studentised scores; random signs for whole subjects; clusters within patterns"
  new_test(
    c(
      test$fields, added_description(about, labels), effects[c("effects", "samples")],
      sample_fields(data, shared_fit(data, terms), terms, names(terms)[added], NULL)
    ),
    c("sample_effect", "sample_test")
  )
}

sample_sign_test <- function(data, terms, nsim) {
  added <- data$from == "added"
  scores <- sample_scores(data, shared_fit(data, terms[!added]), terms[added], terms[!added])
  if (all(scores$information == 0)) {
    stop_input("added", "repeats `covariate` in every sample, so its effect cannot be told apart.")
  }
  cells <- subject_cells(data$samples, scores$values, scores$information)
  count <- length(cells$group)
  statistic <- function(signs) {
    mixed_evidence(scores$priors, lapply(cells$columns, function(own) {
      t_evidence(cell_mean(own$values * signs, own$weights, signs != 0))
    }))
  }
  draw <- function(size) matrix(sample(c(-1, 1), count * size, TRUE), count)
  list(fields = dealt_fields(statistic, matrix(1, count), draw, nsim), scores = scores)
}
