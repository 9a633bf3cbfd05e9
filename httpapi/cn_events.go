package httpapi

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	maxWait     = 2 * time.Minute
	streamPulse = 15 * time.Second
	feedLength  = 100
	// fewEvents take too little memory to count.
	fewEvents = smallWork / rowCost
)

func (a *cnAPI) eventRoutes() []route {
	return []route{
		{api: v2, pattern: "GET events", name: "Cairn.events", least: anyone, body: noBody,
			params: "?id ?owner ?watch ?after ?last ?wait ?count ?format", returns: "JSON", handle: a.events},
		{api: v2, pattern: "POST watches", name: "Cairn.addWatch", least: signedIn, body: formBody,
			params: "id owner webhook", returns: "JSON", handle: a.addWatch},
		{api: v2, pattern: "GET watches", name: "Cairn.listWatches", least: signedIn, body: noBody,
			returns: "JSON", handle: a.listWatches},
		{api: v2, pattern: "PUT watches/{watch}", name: "Cairn.advanceWatch", least: signedIn, body: formBody,
			params: "cursor!", handle: func(c *call) error {
				c.required("cursor")
				return a.do(c, &fsm.AdvanceWatch{ID: c.id, Cursor: c.number("cursor", 0)})
			}},
		{api: v2, pattern: "DELETE watches/{watch}", name: "Cairn.removeWatch", least: signedIn, body: noBody,
			handle: func(c *call) error { return a.do(c, &fsm.RemoveWatch{ID: c.id}) }},
	}
}

func (c *call) topic() fsm.Topic {
	topic := fsm.Topic{ID: c.queryID("id"), Owner: c.optional("owner")}
	if topic.ID != "" && topic.Owner != "" {
		c.note(dataone.InvalidRequest.Errorf("give id or owner, not both"))
	}
	if topic.Owner == "me" {
		c.note(fsm.NeedSubject(c.caller, "watch what you own"))
		topic.Owner = c.caller.Subject
	}
	return topic
}

func (a *cnAPI) addWatch(c *call) error {
	topic, webhook := c.topic(), strings.TrimSpace(c.optional("webhook"))
	if c.err != nil {
		return c.err
	}
	w, err := a.cn.AddWatch(c.ctx(), c.caller, c.idempotencyKey(), topic, webhook)
	if err != nil {
		return err
	}
	return replyJSON(c, w)
}

func (a *cnAPI) listWatches(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.Watch, error) {
		return map[string][]fsm.Watch{"watches": coordinator.Watches(v, c.caller)}, nil
	})
}

type eventPage struct {
	Events []fsm.Event `json:"events"`
	Next   int64       `json:"next,string"`
}

// follower reads one topic from a cursor on.
type follower struct {
	*cnAPI
	c      *call
	topic  fsm.Topic
	cursor int64
	count  int
}

func (a *cnAPI) events(c *call) error {
	format := c.optional("format")
	atom, stream := format == "atom" || c.accepts("application/atom+xml"), format == "sse" || c.accepts("text/event-stream")
	f := &follower{cnAPI: a, c: c, topic: c.topic(), cursor: c.number("after", -1), count: max(c.count(), 1)}
	if resumed, err := strconv.ParseInt(c.r.Header.Get("Last-Event-ID"), 10, 62); err == nil && resumed >= 0 {
		f.cursor = resumed
	}
	wait, last, watch := c.wait(), c.number("last", -1), c.optional("watch")
	if atom && last < 0 {
		last = feedLength
	}
	err := a.read(c, func(v *fsm.View) error {
		var start int64
		if watch != "" {
			w, err := v.Watch(c.caller.Subject, watch)
			f.topic, start = w.Topic, w.Cursor
			if err != nil {
				return err
			}
		}
		if last >= 0 && f.cursor < 0 {
			start = v.CursorBefore(f.topic, int(min(last, fsm.MaxPage)))
		}
		if f.cursor < 0 {
			f.cursor = start
		}
		return nil
	})
	if err != nil {
		return err
	}
	if stream {
		f.count = min(f.count, fewEvents)
		return f.stream()
	}
	page, err := f.next(wait)
	if err != nil {
		return err
	}
	if atom {
		return f.feed(page.Events)
	}
	return replyJSON(c, page)
}

func (c *call) wait() time.Duration {
	text := cmp.Or(c.optional("wait"), "0s")
	if _, err := strconv.ParseUint(text, 10, 32); err == nil {
		text += "s"
	}
	wait, err := time.ParseDuration(text)
	if err != nil || wait < 0 {
		c.note(dataone.InvalidRequest.Errorf("wait is %.60q, not a duration such as 10s", text))
	}
	return min(wait, maxWait)
}

// next waits for events, checking the caller's access each time it looks.
func (f *follower) next(wait time.Duration) (page eventPage, err error) {
	_ = http.NewResponseController(f.c.w).SetWriteDeadline(time.Now().Add(wait + strideTime))
	expired := time.After(wait)
	for {
		changed, behind := f.cn.Changed(), false
		err = f.read(f.c, func(v *fsm.View) error {
			if err := v.CheckTopic(f.c.caller, f.topic); err != nil {
				return err
			}
			page.Events, page.Next = v.Events(f.c.caller, f.topic, f.cursor, min(f.count, fewEvents))
			if len(page.Events) == fewEvents && f.count > fewEvents {
				if err := f.c.spend(int64(f.count) * rowCost); err != nil {
					return err
				}
				page.Events, page.Next = v.Events(f.c.caller, f.topic, f.cursor, f.count)
			}
			f.cursor, behind = page.Next, page.Next < v.LastEvent()
			return nil
		})
		if err != nil || len(page.Events) > 0 || !behind && wait == 0 {
			return page, err
		}
		f.c.endLease() // none is held while waiting
		if behind && f.c.ctx().Err() == nil {
			continue
		}
		select {
		case <-changed:
			notify.Sleep(f.c.ctx(), 20*time.Millisecond)
			continue
		case <-expired:
		case <-f.Draining:
		case <-f.c.ctx().Done():
		}
		return page, nil
	}
}

// stream sends server-sent events until the caller goes, loses access or lets
// its token expire, or this node stops.
func (f *follower) stream() error {
	page, err := f.next(0)
	if err != nil {
		return err
	}
	c := f.c
	c.w.Header().Set("Content-Type", "text/event-stream")
	c.w.Header()["Cache-Control"] = notToBeStored
	c.w.Header().Set("X-Accel-Buffering", "no")
	for c.answered = true; err == nil && !f.draining() && c.ctx().Err() == nil; {
		text := []byte(":\n\n")
		for _, e := range page.Events {
			data, _ := json.Marshal(e) // strings and numbers cannot fail
			text = fmt.Appendf(text, "id: %d\ndata: %s\n\n", e.Cursor, data)
		}
		if err = c.write(text); err == nil {
			err = http.NewResponseController(c.w).Flush()
		}
		if err == nil {
			page, err = f.next(streamPulse)
		}
		if err == nil {
			_, err = f.identify(c)
		}
	}
	return nil
}

func (f *follower) feed(events []fsm.Event) error {
	type link struct {
		Href string `xml:"href,attr"`
	}
	type entry struct {
		ID      string       `xml:"id"`
		Title   string       `xml:"title"`
		Updated dataone.Time `xml:"updated"`
		Author  string       `xml:"author>name"`
		Link    link         `xml:"link"`
		Summary string       `xml:"summary"`
	}
	about, base := cmp.Or(f.topic.ID, f.topic.Owner, "the federation"), "urn:cairn:"+f.cn.Cluster.ClusterID()
	feed := struct {
		XMLName xml.Name     `xml:"http://www.w3.org/2005/Atom feed"`
		ID      string       `xml:"id"`
		Title   string       `xml:"title"`
		Updated dataone.Time `xml:"updated"`
		Author  string       `xml:"author>name"`
		Entries []entry      `xml:"entry"`
	}{ID: base + ":topic:" + dataone.EscapePath(about), Title: "Events of " + about, Author: f.nodeID}
	for i := len(events) - 1; i >= 0; i-- {
		e := events[i]
		feed.Updated = max(feed.Updated, e.Time)
		feed.Entries = append(feed.Entries, entry{fmt.Sprintf("%s:event:%d", base, e.Cursor), e.Name + " " + e.Identifier, e.Time, e.Subject,
			link{f.cn.URL + "/v2/meta/" + dataone.EscapePath(e.Identifier)}, strings.TrimSpace(e.Name + " on " + e.Node + " " + e.Detail)})
	}
	body, err := xml.Marshal(feed)
	if err == nil {
		f.c.send(http.StatusOK, []string{"application/atom+xml; charset=utf-8"}, append([]byte(xml.Header), body...))
	}
	return err
}
