# The rows in which a test gives its answer.

assumption_text <- function(assumption) {
  switch(assumption,
    independent = "taking events as independent", any = "allowing for clusters",
    within = "allowing for clusters in each", fitted = "allowing for the fitted interaction"
  )
}

# The domain of any first-order test; NULL for a second-order one.
test_domain <- function(test) (test[["fit"]] %||% test[["fits"]]$with %||% test)[["domain"]]

# How the user named the events.
events_label <- function(data_name) paste0("`", sub("( and |, adding ).*", "", data_name), "`")

test_question <- function(test) {
  switch(class(test)[1],
    gof_covariate = paste0("Do the covariates explain ", events_label(test$data.name), "?"),
    gof_model = "Does the model fit?",
    sample_effect = ,
    covariate_comparison = paste0(
      "Does the added covariate matter to ", events_label(test$data.name), "?"
    ),
    pattern_comparison = "Do the patterns differ?",
    response_comparison = "Do the patterns respond differently?",
    sample_comparison = "Do the groups respond differently?",
    gof_second_order = paste0(
      sub("^(.*?) against ", "Do the pairs of `\\1` fit ", test$data.name), "?"
    )
  )
}

test_facts <- function(test) {
  if (inherits(test, "sample_test")) {
    return(sample_facts(test))
  }
  domain <- test_domain(test)
  if (!is.null(domain)) paste0(data_text(domain), ", ", assumption_text(assumption_of(test)))
}

test_rows <- function(test) {
  if (inherits(test, "sample_test")) {
    return(c(answer_row(test), sample_rows_of(test)))
  }
  c(
    if (!is.null(test[["verdict"]])) share_rows(test$explained, test$scale),
    list(Scores = scores_line(test)),
    if (!is.na(test[["scale"]] %||% NA) || !is.null(test[["auc"]])) chance_row(NULL),
    answer_row(test),
    list(
      Effect = effect_lines(test), Difference = difference_lines(test[["differences"]]),
      Pairs = pairs_line(test[["pairwise"]]), Where = worst_line(test),
      Caution = pressing_caution(test)$brief
    )
  )
}

# `lack` says what an insufficient fit shows.
answer_row <- function(test, lack = "something else matters") {
  words <- switch(class(test)[1],
    sample_effect = ,
    covariate_comparison = c("Matters?", "Yes", "No effect was found, but one is not ruled out"),
    pattern_comparison = ,
    sample_comparison = ,
    response_comparison = c("Differ?", "Yes", "No difference was found, but one is not ruled out"),
    gof_covariate = c("Enough?", "No, something else matters", "No misfit was found"),
    c("Fits?", "No", "No misfit was found")
  )
  rejects <- test$p.value <= 0.05
  answer <- if (!is.null(test[["verdict"]])) {
    words[1] <- "Enough?"
    verdict_text(test, lack)
  } else if (length(doubts_of(test)) > 0) {
    paste("Undecided: the test", if (rejects) "rejects," else "does not reject,", "but is in doubt")
  } else if (cannot_reject(test)) {
    "Undecided: the test has too few replicates to reject"
  } else {
    words[3 - rejects]
  }
  stats::setNames(list(paste0(answer, " (", p_text(test$p.value), ")")), words[1])
}

verdict_text <- function(test, lack) {
  beyond <- if (is.null(test[["reach"]])) {
    "from pattern to pattern"
  } else {
    paste("at distances over", distance_text(test$reach, test$units))
  }
  switch(test$verdict,
    insufficient = paste0("Insufficient: ", lack, ", as structure remains ", beyond),
    sufficient = paste("Sufficient: little is left, and no structure was found", beyond),
    undecided = paste("Undecided:", undecided_kinds[[undecided_kind_of(test)]]$brief)
  )
}

# The row of a test's shares that it reports; one of NA if there is nothing to explain.
reported_share <- function(test) test$explained[match(test$scale, test$explained$scale), ]

share_text <- function(row) paste0(percent(row$share), " (", percent_range(row$lo, row$hi), ")")

# `whose` says what explains the share, if that is not plain.
share_rows <- function(shares, scale, whose = NULL) {
  row <- shares[match(scale, shares$scale), ]
  within <- !is.null(shares[["recurring"]])
  if (is.na(row$share)) {
    cause <- if (within) "nothing clearly recurs" else "counts vary little beyond chance"
    return(list(Explained = paste("No share can be measured:", cause)))
  }
  share <- paste(c(share_text(row), if (within) "of what recurs", whose), collapse = " ")
  list(
    Explained = paste0(share, ", at a scale of ", distance_text(scale, attr(shares, "units"))),
    Recurs = if (within) paste(percent(row$recurring), "of one pattern's variation")
  )
}

# Of many rows, those whose intervals lie furthest from no effect, as the `lines` that they make.
clearest <- function(lines, distance, most = 3) {
  shown <- lines[sort(utils::head(order(-distance), most))]
  c(shown, if (length(lines) > most) paste("summary() has", length(lines) - most, "more"))
}

effect_lines <- function(test) {
  effects <- test[["effects"]]
  if (is.null(effects)) {
    return(NULL)
  }
  lines <- paste(
    capitalised(effects$change), "multiplies the",
    if (has_controls(test_domain(test))) "odds of a case" else "intensity", "by",
    with_interval(effects$ratio, effects$lo, effects$hi)
  )
  clearest(lines, abs(log(effects$ratio)) / log(effects$hi / effects$lo))
}

difference_lines <- function(table) {
  if (is.null(table)) {
    return(NULL)
  }
  lines <- sprintf(
    "%s of %s less that of %s: %s", capitalised(table$measure), table$second, table$first,
    with_interval(table$difference, table$lo, table$hi)
  )
  clearest(lines, abs(table$difference) / (table$hi - table$lo))
}

pairs_line <- function(table) {
  if (is.null(table)) {
    return(NULL)
  }
  found <- table[table$p.adjusted <= 0.05, ]
  found <- found[order(found$p.adjusted), ]
  pairs <- sprintf("%s from %s (%s)", found$first, found$second, p_text(found$p.adjusted))
  paste0(
    nrow(found), " of ", nrow(table), " can be told apart, by Holm's method",
    if (nrow(found) > 0) paste(":", some_of(pairs, 3))
  )
}

worst_line <- function(test) {
  table <- test[["by_pattern"]]
  if (is.null(table) || test$p.value > 0.05) {
    return(NULL)
  }
  if (!is.null(table$score)) {
    most <- table$pattern[which.max(table$score)]
    return(if (nrow(table) > 2) paste("The response of", most, "differs most from the rest"))
  }
  worst <- table[which.max(abs(table$residual)), ]
  fault <- paste("fits worst, with too", if (worst$residual > 0) "many" else "few", "events")
  if (inherits(test, "covariate_comparison")) fault <- "is changed most by the added covariate,"
  sprintf(
    "Of the %d patterns, %s %s near x = %s, y = %s", nrow(table), worst$pattern, fault,
    plain_number(worst$x, 4), plain_number(worst$y, 4)
  )
}

scores_line <- function(test) {
  if (!is.null(test[["auc"]])) sprintf("AUC %.3f; Boyce index %.3f", test$auc, test$boyce)
}

verdict_heading <- function(test, explained = "explained") {
  if (is.null(test[["verdict"]])) {
    return(NULL)
  }
  row <- reported_share(test)
  share <- if (is.na(row$share)) "no share measured" else paste(share_text(row), explained)
  paste0("Verdict: ", test$verdict, "; ", share)
}
