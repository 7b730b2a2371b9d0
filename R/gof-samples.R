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
  cautions <- range_cautions_of(data)
  data <- with_centred_covariates(data)
  test <- sample_group_test(data, choices$nsim)
  check_distinct(test$scores, test$terms)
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
  if (!is.null(fields$pairwise)) {
    deals <- utils::combn(
      groups, 2,
      function(two) distinct_deals(droplevels(data$samples[data$samples$group %in% two, ]))
    )
    fields$pairs_can_differ <- min(max(deals), choices$nsim + 1) >= 20 * length(deals)
  }
  new_test(
    c(
      test$fields, fields, sample_effects(data, test$scores, test$terms),
      sample_fields(data, test$terms, names(test$terms), choices[["bw"]])
    ),
    c("sample_comparison", "sample_test"), cautions
  )
}

sample_group_test <- function(data, nsim) {
  terms <- sample_terms(data)
  fit <- shared_fit(data, terms)
  scores <- sample_scores(data, fit, terms)
  cells <- subject_cells(data$samples, scores$values, scores$information)
  count <- nlevels(data$samples$group)
  pairs <- utils::combn(count, 2, simplify = FALSE)
  evidence <- function(labels) {
    inside <- lapply(seq_len(count), `==`, labels)
    lapply(cells$columns, function(own) {
      means <- lapply(inside, cell_mean, values = own$values, weights = own$weights)
      of_pair <- function(k) {
        t_evidence(mean_difference(means[[k[1]]], means[[k[2]]], cells$subject))
      }
      Reduce(`+`, lapply(pairs, of_pair)) * 2 / count
    })
  }
  draws <- list(
    draw = function(size) dealt_groups(cells, size), count = possible_deals(data$samples),
    width = count
  )
  list(
    fields = dealt_fields(evidence, scores, matrix(cells$group), draws, nsim), terms = terms,
    scores = scores
  )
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

# The test whose `evidence` has a vector for each probe of the `scores`, with a value for each
# column of labels. `draws` has a function to `draw` those, their `count`, and the `width` with
# which memory grows. If there are no more than `nsim`, each is used once, and the p-value is exact.
dealt_fields <- function(evidence, scores, observed, draws, nsim) {
  statistic <- function(labels) mixed_evidence(scores$priors, evidence(labels))
  if (draws$count <= min(nsim + 1, 2e4)) {
    # So many draws miss one with a chance of under 1e-8.
    all <- cbind(observed, draws$draw(30 * draws$count))
    all <- all[, !duplicated(colSums(all * stats::runif(nrow(all)))), drop = FALSE]
    replicates <- statistic(all[, -1, drop = FALSE])
  } else {
    advance <- progress(nsim)
    most <- max(1e6 %/% (length(observed) * draws$width), 1)
    replicates <- unlist(lapply(diff(unique(c(seq(0, nsim, by = most), nsim))), function(size) {
      on.exit(advance(size))
      statistic(draws$draw(size))
    }))
  }
  own <- statistic(observed)
  chances <- scores$priors * exp((unlist(evidence(observed)) - own) / 2)
  list(
    statistic = c(T = own), parameter = c(nsim = length(replicates)),
    p.value = upper_p_value(own, replicates), replicates = replicates,
    in_shape = sum(chances[scores$curved]) > 0.9
  )
}

possible_deals <- function(samples) {
  held <- table(samples$subject, samples$group) > 0
  singles <- colSums(held[rowSums(held) == 1, , drop = FALSE])
  round(exp(lfactorial(sum(singles)) - sum(lfactorial(singles)) + sum(lfactorial(rowSums(held)))))
}

# Groups that are alike in their sizes can change places without changing the statistic.
distinct_deals <- function(samples) {
  held <- table(samples$subject, samples$group) > 0
  alone <- rowSums(held) == 1
  kinds <- paste(
    colSums(held[alone, , drop = FALSE]),
    apply(held[!alone, , drop = FALSE], 2, paste, collapse = "")
  )
  possible_deals(samples) / prod(factorial(table(kinds)))
}

check_enough_sample_deals <- function(samples) {
  counts <- colSums(table(samples$subject, samples$group) > 0)
  if (min(counts) < 2 || distinct_deals(samples) <= 20) {
    stop_input(
      "X",
      paste(
        "has too few subjects with events for a p-value under 0.05:",
        "{paste(counts, 'in', names(counts))}."
      ),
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
      paste0(
        "The groups cover different values of ", names(which.max(gaps)),
        ". If the response is curved, the ratio may show only that"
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
  data <- with_centred_covariates(data)
  terms <- sample_terms(data)
  test <- sample_sign_test(data, terms, nsim)
  added <- data$from == "added"
  effects <- sample_effects(data, test$scores, terms[added], terms[!added])
  about <- "studentised scores; random signs for whole subjects; clusters within patterns"
  new_test(
    c(
      test$fields, added_description(about, labels), effects[c("effects", "samples")],
      sample_fields(data, terms, names(terms)[added], NULL)
    ),
    c("sample_effect", "sample_test")
  )
}

sample_sign_test <- function(data, terms, nsim) {
  added <- data$from == "added"
  scores <- sample_scores(data, shared_fit(data, terms[!added]), terms[added], terms[!added])
  check_distinct(scores, terms[added], "added")
  cells <- subject_cells(data$samples, scores$values, scores$information)
  count <- length(cells$group)
  evidence <- function(signs) {
    lapply(
      cells$columns,
      function(own) t_evidence(cell_mean(own$values * signs, own$weights, signs != 0))
    )
  }
  draw <- function(size) matrix(sample(c(-1, 1), count * size, TRUE), count)
  draws <- list(draw = draw, count = 2^count, width = 1)
  list(fields = dealt_fields(evidence, scores, matrix(1, count), draws, nsim), scores = scores)
}
