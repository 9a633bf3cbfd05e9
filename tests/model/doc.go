// Package model compares datasets with a plain model of docs/datasets.md.
//
// Each seed draws steps for a dataset of its own: the verbs of the real command, and what R
// and MetacatUI send. After each step the model says who may read each object and what each
// version holds, and the nodes' downloads, search, bags and pages must agree. The seeds of a
// batch share a federation and take their steps in rounds, between which nodes are killed or
// the CNs are restored from an older backup.
//
// The model is written from the manual, and imports nothing of the product. Where the manual
// allows two outcomes, it follows both until the nodes show which one holds.
//
//	MODEL_SEEDS  how many seeds to run
//	MODEL_FIRST  the first of them
//	MODEL_BULK   if set, also runs the story that needs 11,000 files
//
// A seed fixes its steps and its faults, whichever seeds run beside it. One that runs alone is
// checked in full after every step; in a batch, single downloads, bags and pages are sampled.
// With -on-release, the nodes and the command are the last release's, and only its verbs are drawn.
package model
