package cnapi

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
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/eventlog"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

const (
	maxWait     = 2 * time.Minute
	streamPulse = 15 * time.Second
	feedLength  = 100
	// fewEvents take too little memory to count.
	fewEvents = httpapi.SmallWork / httpapi.RowCost
)

type eventRoutes struct{ *cnAPI }

func (a eventRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET events", Name: "Cairn.events", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Params: "?id ?owner ?watch ?after ?last ?wait ?count ?format", Returns: "JSON", Handle: a.events},
		{API: httpapi.V2, Pattern: "POST watches", Name: "Cairn.addWatch", Least: httpapi.SignedIn, Body: httpapi.FormBody,
			Params: "id owner webhook", Returns: "JSON", Handle: a.addWatch},
		{API: httpapi.V2, Pattern: "GET watches", Name: "Cairn.listWatches", Least: httpapi.SignedIn, Body: httpapi.NoBody,
			Returns: "JSON", Handle: a.listWatches},
		{API: httpapi.V2, Pattern: "PUT watches/{watch}", Name: "Cairn.advanceWatch", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "cursor!", Handle: func(c *call) error {
				c.Required("cursor")
				return a.do(c, &fsm.AdvanceWatch{ID: c.ID, Cursor: c.Number("cursor", 0)})
			}},
		{API: httpapi.V2, Pattern: "DELETE watches/{watch}", Name: "Cairn.removeWatch", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Handle: func(c *call) error { return a.do(c, &fsm.RemoveWatch{ID: c.ID}) }},
	}
}

func (c *call) topic() fsm.Topic {
	topic := fsm.Topic{ID: c.QueryID("id"), Owner: c.Optional("owner")}
	if topic.ID != "" && topic.Owner != "" {
		c.NoteError(dataone.InvalidRequest.Errorf("give id or owner, not both"))
	}
	if topic.Owner == "me" {
		c.NoteError(fsm.NeedSubject(c.caller, "watch what you own"))
		topic.Owner = c.caller.Subject
	}
	return topic
}

func (a eventRoutes) addWatch(c *call) error {
	topic, webhook := c.topic(), strings.TrimSpace(c.Optional("webhook"))
	if c.Err != nil {
		return c.Err
	}
	w, err := a.Events.AddWatch(c.Context(), c.caller, c.IdempotencyKey(), topic, webhook)
	if err != nil {
		return err
	}
	return c.ReplyJSON(w)
}

func (a eventRoutes) listWatches(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.Watch, error) {
		return map[string][]fsm.Watch{"watches": eventlog.Watches(v, c.caller)}, nil
	})
}

type eventPage struct {
	Events []api.Event `json:"events"`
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

func (a eventRoutes) events(c *call) error {
	format := c.Optional("format")
	atom, stream := format == "atom" || c.Accepts("application/atom+xml"), format == "sse" || c.Accepts("text/event-stream")
	f := &follower{cnAPI: a.cnAPI, c: c, topic: c.topic(), cursor: c.Number("after", -1), count: max(c.PageSize(), 1)}
	if resumed, err := strconv.ParseInt(c.Request.Header.Get("Last-Event-ID"), 10, 62); err == nil && resumed >= 0 {
		f.cursor = resumed
	}
	wait, last, watch := c.wait(), c.Number("last", -1), c.Optional("watch")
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
			start = v.CursorBefore(f.topic, int(min(last, api.MaxPage)))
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
	return c.ReplyJSON(page)
}

func (c *call) wait() time.Duration {
	text := cmp.Or(c.Optional("wait"), "0s")
	if _, err := strconv.ParseUint(text, 10, 32); err == nil {
		text += "s"
	}
	wait, err := time.ParseDuration(text)
	if err != nil || wait < 0 {
		c.NoteError(dataone.InvalidRequest.Errorf("wait is %.60q, not a duration such as 10s", text))
	}
	return min(wait, maxWait)
}

func (f *follower) page(v *fsm.View, count int) eventPage {
	events, next := v.Events(f.c.caller, f.topic, f.cursor, count)
	return eventPage{fsm.EventsForAPI(events), next}
}

// next waits for events, checking the caller's access each time it looks.
func (f *follower) next(wait time.Duration) (page eventPage, err error) {
	_ = http.NewResponseController(f.c.Writer).SetWriteDeadline(time.Now().Add(wait + httpapi.StrideTime))
	expired := time.After(wait)
	for {
		changed, behind := f.State.Changed(), false
		err = f.read(f.c, func(v *fsm.View) error {
			if err := v.CheckTopic(f.c.caller, f.topic); err != nil {
				return err
			}
			page = f.page(v, min(f.count, fewEvents))
			if len(page.Events) == fewEvents && f.count > fewEvents {
				if err := f.c.ReserveMemory(int64(f.count) * httpapi.RowCost); err != nil {
					return err
				}
				page = f.page(v, f.count)
			}
			f.cursor, behind = page.Next, page.Next < v.LastEvent()
			return nil
		})
		if err != nil || len(page.Events) > 0 || !behind && wait == 0 {
			return page, err
		}
		f.c.ReleaseMemory() // none is held while waiting
		if behind && f.c.Context().Err() == nil {
			continue
		}
		select {
		case <-changed:
			notify.Sleep(f.c.Context(), 20*time.Millisecond)
			continue
		case <-expired:
		case <-f.Draining:
		case <-f.c.Context().Done():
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
	c.Writer.Header().Set("Content-Type", "text/event-stream")
	c.Writer.Header()["Cache-Control"] = httpapi.NotToBeStored
	c.Writer.Header().Set("X-Accel-Buffering", "no")
	for c.Answered = true; err == nil && !f.IsDraining() && c.Context().Err() == nil; {
		text := []byte(":\n\n")
		for _, e := range page.Events {
			data, _ := json.Marshal(e) // strings and numbers cannot fail
			text = fmt.Appendf(text, "id: %d\ndata: %s\n\n", e.Cursor, data)
		}
		if err = c.SendPart(text); err == nil {
			err = http.NewResponseController(c.Writer).Flush()
		}
		if err == nil {
			page, err = f.next(streamPulse)
		}
		if err == nil {
			_, err = f.Identify(c)
		}
	}
	return nil
}

func (f *follower) feed(events []api.Event) error {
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
	about, base := cmp.Or(f.topic.ID, f.topic.Owner, "the federation"), "urn:cairn:"+f.State.Cluster.ClusterID()
	feed := struct {
		XMLName xml.Name     `xml:"http://www.w3.org/2005/Atom feed"`
		ID      string       `xml:"id"`
		Title   string       `xml:"title"`
		Updated dataone.Time `xml:"updated"`
		Author  string       `xml:"author>name"`
		Entries []entry      `xml:"entry"`
	}{ID: base + ":topic:" + dataone.EscapePath(about), Title: "Events of " + about, Author: f.State.NodeID()}
	for i := len(events) - 1; i >= 0; i-- {
		e := events[i]
		feed.Updated = max(feed.Updated, e.Time)
		feed.Entries = append(feed.Entries,
			entry{fmt.Sprintf("%s:event:%d", base, e.Cursor), e.Name + " " + e.Identifier, e.Time, e.Subject,
				link{f.URL + "/v2/meta/" + dataone.EscapePath(e.Identifier)},
				strings.TrimSpace(e.Name + " on " + e.Node + " " + e.Detail)})
	}
	body, err := xml.Marshal(feed)
	if err == nil {
		f.c.Send(http.StatusOK, []string{"application/atom+xml; charset=utf-8"}, append([]byte(xml.Header), body...))
	}
	return err
}
