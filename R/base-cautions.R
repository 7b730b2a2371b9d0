# Reasons to doubt a p-value. A test keeps them as `cautions`, and their full text as `notes`.

# A list of one caution, so that c() joins them. It is printed as its `brief` form and its `step`.
# `against` says whether it discredits a "small" p-value, a "large" one, both or neither.
new_caution <- function(brief, note, step = NULL, against = c("small", "large")) {
  list(list(brief = brief, note = note, step = step, against = against))
}

# Warns that a p-value cannot be relied on, and gives that as a caution. The `cause` is a template.
# The `remedy` is in the note, and the `step` is what is printed.
caution <- function(brief, cause, step, remedy = NULL, env = parent.frame()) {
  cause <- sentence(cause, env)
  warn_user("This p-value cannot be relied on: {cause}")
  note <- paste(c("this p-value cannot be relied on:", cause, remedy), collapse = " ")
  new_caution(brief, note, new_step(step))
}

# The most pressing comes first.
with_cautions <- function(test, cautions) {
  notes <- vapply(cautions, `[[`, "", "note")
  replace(test, c("cautions", "notes"), list(cautions, if (length(notes) > 0) notes))
}

# The one that is printed, or NULL. summary() has them all. The remedy for clusters is another test,
# which makes any advice about this one needless.
pressing_caution <- function(test) {
  replacing <- Filter(
    function(own) length(own$against) > 0 && length(own$step$call) > 0, test[["cautions"]]
  )
  c(replacing, doubts_of(test), test[["cautions"]], list(NULL))[[1]]
}

# Those that bear on the p-value as it came out.
doubts_of <- function(test) {
  size <- if (isTRUE(test$p.value <= 0.05)) "small" else "large"
  Filter(function(caution) size %in% caution$against, test[["cautions"]])
}
