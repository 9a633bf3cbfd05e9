// Package webhook is the leader's loop that posts events to their watchers.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

const (
	webhookBatch   = 100
	webhookTimeout = 10 * time.Second
)

// State is the federation, as webhooks need it.
type State interface {
	ReadLocal(func(*fsm.View))
	Changed() <-chan struct{}
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Delivery is the body of a webhook call.
type Delivery struct {
	Watch  string      `json:"watch"`
	Events []api.Event `json:"events"`
}

type watchName struct{ subject, id string }

// Deliver is the leader's loop that calls webhooks. Each has a goroutine, and its
// cursor moves only after the receiver has answered 2xx.
func Deliver(ctx context.Context, state State, transport http.RoundTripper, log hclog.Logger) {
	// A redirect could lead to a host that the operator never allowed.
	caller := &http.Client{Transport: transport, Timeout: webhookTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	list := func() (names []watchName) {
		state.ReadLocal(func(v *fsm.View) {
			for _, w := range v.Webhooks() {
				names = append(names, watchName{w.Watcher.Subject, w.ID})
			}
		})
		return names
	}
	notify.Supervise(ctx, state.Changed, 200*time.Millisecond, list, func(ctx context.Context, name watchName) {
		var examined int64 // events up to here need no second look
		for backoff := time.Duration(0); ctx.Err() == nil; {
			changed := state.Changed()
			w, due, next := pending(state, name, examined)
			var err error
			if len(due) > 0 {
				if err = post(ctx, caller, w, due); err == nil {
					_, err = state.Write(ctx, w.Watcher, "", &fsm.AdvanceWatch{ID: w.ID, Cursor: next})
				}
			}
			switch {
			case err != nil:
				log.Debug("a webhook was not delivered", "watch", w.ID, "error", err)
				backoff = min(2*backoff+200*time.Millisecond, 30*time.Second)
				notify.Sleep(ctx, backoff)
			case next == examined && notify.Sleep(ctx, 50*time.Millisecond):
				notify.Wait(ctx, changed, time.Minute)
			default:
				examined, backoff = next, 0
				notify.Sleep(ctx, 10*time.Millisecond)
			}
		}
	})
}

// pending applies the watcher's access as it is now, not as it was.
func pending(state State, name watchName, examined int64) (w fsm.Watch, due []fsm.Event, next int64) {
	next = examined
	state.ReadLocal(func(v *fsm.View) {
		if v.Gathering() { // a restored state may still let the watcher see too much
			return
		}
		var err error
		if w, err = v.Watch(name.subject, name.id); err == nil && v.CheckCaller(w.Watcher) == nil && v.Settings().AllowsWebhook(w.Webhook) == nil {
			due, next = v.Events(w.Watcher, w.Topic, max(w.Cursor, examined), webhookBatch)
		}
	})
	return w, due, next
}

func post(ctx context.Context, caller *http.Client, w fsm.Watch, due []fsm.Event) error {
	body, err := json.Marshal(Delivery{w.ID, fsm.EventsForAPI(due)})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.Webhook, bytes.NewReader(body))
	if err != nil {
		return err
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	signature := hmac.New(sha256.New, []byte(w.Secret))
	signature.Write(append([]byte(now+"."), body...))
	request.Header = http.Header{"Content-Type": {"application/json"}, "User-Agent": {"cairn"},
		"Cairn-Timestamp": {now}, "Cairn-Signature": {"sha256=" + hex.EncodeToString(signature.Sum(nil))}}
	response, err := caller.Do(request)
	if err != nil {
		return fmt.Errorf("no answer from %s", request.URL.Host) // the URL may hold a secret
	}
	_ = response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("%s answered %s", request.URL.Host, response.Status)
	}
	return nil
}
