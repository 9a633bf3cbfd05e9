package eventlog

import (
	"regexp"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// An agent is classified before its event enters the log, so that the lists here can change between releases.

// robots matches, in lower case, the kinds of agent that COUNTER excludes. The last line is for an agent that says nothing.
var robots = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`bot|crawl|spider|spyder|scrap|slurp|harvest|index|archiv|heritrix|nutch|httrack|lockss|` + // gatherers
		`headless|phantomjs|lighthouse|puppeteer|playwright|selenium|` + // browsers without a reader
		`check|validat|monitor|uptime|pingdom|nagios|zabbix|probe|scan|zgrab|f-uji|` + // testers
		`preview|externalhit|externalagent|whatsapp|embedly|feed|` + // those that fetch for a link's card or a feed
		`google|yandex|baidu|sogou|teoma|semrush|ahrefs|altmetric|unpaywall|datacite|chatgpt|claude-|perplexity|` + // by their owners
		`^.?$|^mozilla(/[\d.]+)?( \(compatible;?\))?$`)
})

// scripts are the tools and libraries with which people fetch data, and which would pass for robots or browsers.
var scripts = regexp.MustCompile(`(lib|pyc?|r-)?curl|wget|python|urllib|httpx|http.?client|^java/|okhttp|axios|aria2|` +
	`libwww|lwp|^ruby$|php/|powershell|^r$`)

// agentOf classifies a User-Agent. A robot that is written with one of the scripts' libraries is still a robot.
func agentOf(userAgent string) usage.Agent {
	agent := strings.ToLower(userAgent)
	rest := scripts.ReplaceAllString(agent, "--")
	isBrowserLike := rest == agent && (strings.HasPrefix(agent, "mozilla/") || strings.HasPrefix(agent, "opera/"))
	switch {
	case strings.HasPrefix(agent, terms.NodeAgent), agent == terms.UpkeepAgent:
		return usage.Uncounted
	case robots().MatchString(rest), isBrowserLike && strings.Contains(agent, "http"): // no browser gives an address to complain to
		return usage.Uncounted
	case isBrowserLike:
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
