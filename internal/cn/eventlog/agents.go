package eventlog

import (
	_ "embed"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// An agent is classified before its event enters the log, so that the lists here can change between releases.

//go:embed robots.txt
var robotList string

// robots match an agent in lower case, which is far faster than ignoring case.
var robots = sync.OnceValue(func() (patterns []*regexp.Regexp) {
	for line := range strings.Lines(robotList) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			patterns = append(patterns, regexp.MustCompile(strings.ToLower(line)))
		}
	}
	return patterns
})

// scripts are the tools and libraries with which people fetch data, and which would pass for robots or browsers.
var scripts = regexp.MustCompile(`(lib|pyc?|r-)?curl|wget|python|urllib|httpx|http.?client|^java/|okhttp|axios|aria2|` +
	`libwww|lwp|^ruby$|php/|powershell|^r$`)

// agentOf classifies a User-Agent. A robot that is written with one of the scripts' libraries is still a robot.
func agentOf(userAgent string) usage.Agent {
	agent := strings.ToLower(userAgent)
	rest := scripts.ReplaceAllString(agent, "--")
	switch {
	case strings.HasPrefix(agent, terms.NodeAgent):
		return usage.Uncounted
	case slices.ContainsFunc(robots(), func(robot *regexp.Regexp) bool { return robot.MatchString(rest) }):
		return usage.Uncounted
	case rest == agent && (strings.HasPrefix(agent, "mozilla/") || strings.HasPrefix(agent, "opera/")):
		return usage.Browser
	}
	return usage.Script
}

// Classifier classifies one batch of events. It remembers each subject and agent.
type Classifier map[[2]string]usage.Agent

// VisitOf returns what an event needs to be counted, or nil if it is no use of an object or the format counts none.
func (known Classifier) VisitOf(v *fsm.View, e *fsm.Event, part string) *fsm.Visit {
	if !v.CountsUsage() || e.Name != terms.EventRead && !terms.IsUse(e.Name) {
		return nil
	}
	who := [2]string{e.Subject, e.UserAgent}
	if known[who] == usage.Unclassified {
		known[who] = agentBehind(v, e)
	}
	return &fsm.Visit{Agent: known[who], Part: part}
}

func agentBehind(v *fsm.View, e *fsm.Event) usage.Agent {
	if terms.IsLink(e.Subject) { // whose agent is not kept
		return usage.Browser
	}
	if _, err := v.Node(e.Subject); err == nil || v.IsNodeSubject(e.Subject) {
		return usage.Uncounted
	}
	return agentOf(e.UserAgent)
}
