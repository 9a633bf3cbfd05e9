package model

import "maps"

// This file follows every reading of the manual that the nodes have not yet ruled out.

// gaps are one reading's answers to the questions that the manual leaves open.
type gaps struct {
	chosen map[string]bool
	met    []string // questions that had no answer yet, and were given "no"
}

// either answers such a question, in the same way for the whole of a seed.
func (g *gaps) either(question string) bool {
	if _, answered := g.chosen[question]; !answered {
		g.chosen[question], g.met = false, append(g.met, question)
	}
	return g.chosen[question]
}

// A reading is the model after all steps so far, with what it has against the last one's result.
type reading struct {
	*model
	complaints []complaint
}

// readings replays the steps under these answers, and under each answer to any new question.
func readings(history []taken, chosen map[string]bool) []reading {
	r := reading{model: newModel(maps.Clone(chosen))}
	for _, t := range history {
		r.complaints = r.apply(t.step, t.result)
	}
	all, answers := []reading{r}, maps.Clone(chosen)
	for _, question := range r.met {
		answers[question] = true
		all = append(all, readings(history, answers)...)
		answers[question] = false
	}
	return all
}

// settled returns the answers on which all readings agree.
func settled(all []reading) map[string]bool {
	answers := maps.Clone(all[0].chosen)
	for _, r := range all {
		maps.DeleteFunc(answers, func(question string, answer bool) bool {
			other, asked := r.chosen[question]
			return !asked || other != answer
		})
	}
	return answers
}
