package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

const maxWatches = 100 // for each subject

// Watch is a subscription to a topic.
type Watch struct {
	ID      string `cbor:"1,keyasint,omitempty" json:"watch"`
	Topic   Topic  `cbor:"2,keyasint" json:"topic"`
	Webhook string `cbor:"3,keyasint,omitempty" json:"webhook,omitempty"`
	// Secret signs webhook calls.
	Secret string `cbor:"4,keyasint,omitempty" json:"secret,omitempty"`
	// Cursor is the last event that the watcher is known to have received.
	Cursor int64 `cbor:"5,keyasint,omitempty" json:"cursor,string"`
	// Watcher's access decides what is delivered. Revoking its token ends the watch.
	Watcher Caller `cbor:"6,keyasint" json:"-"`
}

func parseWebhook(webhook string) (pinned.URL, error) {
	if len(webhook) <= 2048 {
		if u, ok := pinned.ParseURL(webhook); ok {
			return u, nil
		}
	}
	return pinned.URL{}, dataone.InvalidRequest.Errorf("the webhook must be an http or https URL without a password, of at most 2,048 bytes")
}

// AllowsWebhook says whether the operator lets the federation call a URL.
func (s Settings) AllowsWebhook(webhook string) error {
	u, err := parseWebhook(webhook)
	if err != nil {
		return err
	}
	if !slices.Contains(s.WebhookHosts, pinned.Lower(u.Host)) && !slices.Contains(s.WebhookHosts, pinned.Lower(u.Hostname)) {
		return dataone.NotAuthorized.Errorf("webhooks may not go to %s; an administrator can add it to the setting webhook-hosts", u.Host)
	}
	return nil
}

// AddWatch subscribes the caller, from now on, and returns the watch's ID.
type AddWatch struct {
	Watch Watch `cbor:"1,keyasint"`
}

func (op *AddWatch) apply(t *txn) (string, error) {
	w, c := op.Watch, t.caller
	err := cmp.Or(NeedSubject(c, "watch"), t.checkNewWatch(c, w.Topic))
	if err == nil && w.Webhook != "" {
		err = t.Settings().AllowsWebhook(w.Webhook)
	}
	if err != nil {
		return "", err
	}
	if w.Webhook != "" && t.keepsQuotas() && !t.mayBringNames(c) { // its removal leaves a note for good
		return "", errLastingIsFull(c)
	}
	if len(t.firstKeys(watches.of(c.Subject), nil, maxWatches)) == maxWatches {
		return "", dataone.InsufficientResources.Errorf("a subject may have %d watches; remove one, or watch everything you own at once", maxWatches)
	}
	w.Cursor, w.Watcher = t.LastEvent(), Caller{Subject: c.Subject, Role: c.Role, IssuedAt: c.IssuedAt}
	t.set(watches.of(c.Subject).str(w.ID), encode(w))
	return w.ID, nil
}

// Watch returns one of a subject's watches, or NotFound.
func (v *View) Watch(subject, id string) (Watch, error) {
	w, found := get[Watch](v, watches.of(subject).str(id))
	if !found {
		return w, dataone.NotFound.Errorf("you have no watch %s", pinned.Quote(id, 60))
	}
	return w, nil
}

// Watches returns a subject's watches.
func (v *View) Watches(subject string) []Watch { return v.watchesUnder(watches.of(subject)) }

// Webhooks returns everyone's watches that have a webhook.
func (v *View) Webhooks() []Watch {
	return slices.DeleteFunc(v.watchesUnder(watches.key()), func(w Watch) bool { return w.Webhook == "" })
}

func (v *View) watchesUnder(prefix key) []Watch {
	list := []Watch{}
	for _, value := range v.scan(prefix, nil) {
		list = append(list, decode[Watch](v, value))
	}
	return list
}

// RemoveWatch ends one of the caller's watches.
type RemoveWatch struct {
	ID string `cbor:"1,keyasint"`
}

func (op *RemoveWatch) apply(t *txn) (string, error) {
	w, err := t.Watch(t.caller.Subject, op.ID)
	if err := cmp.Or(NeedSubject(t.caller, "remove a watch"), err); err != nil {
		return "", err
	}
	t.delete(watches.of(t.caller.Subject).str(op.ID))
	if w.Webhook != "" { // any other watch sends nothing unless its owner asks
		t.noteEnded(fact{factWatch, t.caller.Subject, op.ID})
	}
	return "", nil
}

// AdvanceWatch records that the caller has received events up to a cursor.
type AdvanceWatch struct {
	ID     string `cbor:"1,keyasint"`
	Cursor int64  `cbor:"2,keyasint"`
}

func (op *AdvanceWatch) apply(t *txn) (string, error) {
	w, err := t.Watch(t.caller.Subject, op.ID)
	if err != nil {
		return "", err
	}
	w.Cursor = max(w.Cursor, min(op.Cursor, t.LastEvent()))
	t.set(watches.of(t.caller.Subject).str(op.ID), encode(w))
	return "", nil
}
