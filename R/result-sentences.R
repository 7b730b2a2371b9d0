# What a result says first: its sizes and its verdict, as sentences for a paper.

conclusion <- function(x) {
  c(
    if (!is.null(x[["verdict"]])) c(share_sentence(x), verdict_sentence(x)),
    if (!is.null(x[["effects"]])) effect_sentences(x$effects),
    if (!is.null(x[["differences"]])) difference_sentences(x$differences, x$p.value)
  )
}

# The row of a test's shares that it reports; one of NA if there is nothing to explain.
reported_share <- function(test) test$explained[match(test$scale, test$explained$scale), ]

share_sentence <- function(test, subject = explaining(test)) {
  row <- reported_share(test)
  if (is.na(row$share) && test$verdict == "insufficient") {
    return("The events vary too little beyond counting noise to give a share explained.")
  }
  within <- are_replicates(test$fit$domain)
  if (is.na(row$share)) {
    noise <- "The events vary no more than counting noise would"
    return(
      paste0(if (within) "Nothing clearly recurs" else noise, ", so there is nothing to explain.")
    )
  }
  paste0(
    subject, " ", percent(row$share), " of the ", if (within) "recurring ",
    "variation in the events' density at a scale of ", distance_text(row$scale, test$units),
    " (95 % interval ", percent_range(row$lo, row$hi), ").",
    if (within) paste(" Of one pattern's variation,", percent(row$recurring), "recurs.")
  )
}

explaining <- function(test) {
  if (is.null(test$fit$domain$table)) "The model explains" else "The covariates explain"
}

verdict_sentence <- function(test) {
  beyond <- if (is.null(test[["reach"]])) {
    "from pattern to pattern"
  } else {
    paste("at distances over", distance_text(test$reach, test$units))
  }
  p <- p_value_text(test)
  switch(test$verdict,
    insufficient = sprintf(
      "Verdict: insufficient. Structure remains %s (%s), so something else matters.", beyond, p
    ),
    sufficient = sprintf(
      "Verdict: sufficient. Little is left, and no structure was found %s (%s).", beyond, p
    ),
    undecided = c(
      sprintf("Verdict: undecided. The test (%s) does not show that nothing else matters.", p),
      test$reason
    )
  )
}

# Of many rows, those whose intervals lie furthest from no effect.
clearest <- function(table, distance, most = 3) {
  table[sort(utils::head(order(-distance), most)), ]
}

effect_sentences <- function(effects) {
  shown <- clearest(effects, abs(log(effects$ratio)) / log(effects$hi / effects$lo))
  c(
    sprintf(
      "%s multiplies the intensity by %s.", capitalised(shown$change),
      with_interval(shown$ratio, shown$lo, shown$hi)
    ),
    if (nrow(effects) > nrow(shown)) "The field `effects` has the others."
  )
}

difference_sentences <- function(differences, p_value) {
  shown <- clearest(differences, abs(differences$difference) / (differences$hi - differences$lo))
  c(
    sprintf(
      "The %s of %s less that of %s is %s.", shown$measure, shown$second, shown$first,
      with_interval(shown$difference, shown$lo, shown$hi)
    ),
    if (nrow(differences) > nrow(shown)) "The field `differences` has the others.",
    if (p_value > 0.05) "No difference was found, but one within these limits is not ruled out."
  )
}

verdict_heading <- function(test) {
  if (is.null(test[["verdict"]])) {
    return(NULL)
  }
  row <- reported_share(test)
  paste0("Verdict: ", test$verdict, if (is.na(row$share)) {
    "; nothing to explain"
  } else {
    paste0("; ", percent(row$share), " explained (", percent_range(row$lo, row$hi), ")")
  })
}

print_next_call <- function(test) {
  if (!is.null(test[["next_call"]])) {
    cat(
      "Independent periods could decide it, and these events have them:\n  ", test$next_call,
      "\n\n", sep = ""
    )
  }
}
