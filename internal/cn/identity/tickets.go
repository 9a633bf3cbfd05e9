package identity

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Delegation gives and checks tickets and reviewers' tokens, which carry part of a caller's rights.
type Delegation struct {
	State State
	Keys  *Keyring
}

// GiveTicket returns a ticket that stands for a token at one member node.
func (d *Delegation) GiveTicket(
	ctx context.Context, caller fsm.Caller, token string, r auth.TicketRequest,
) (auth.Ticket, error) {
	if caller.Via != "" {
		return auth.Ticket{}, dataone.NotAuthorized.Errorf("a member node gets no tickets for its clients; ask a CN yourself")
	}
	if err := checkTicketRequest(caller, r); err != nil {
		return auth.Ticket{}, err
	}
	id, err := d.Keys.Verify(ctx, token)
	if err != nil {
		return auth.Ticket{}, err
	}
	err = d.State.Read(ctx, caller, func(v *fsm.View) error {
		n, err := v.Node(r.Node)
		if err == nil && !n.Enrolled {
			return dataone.InvalidRequest.Errorf("%s is not one of Cairn's member nodes, and takes no tickets", r.Node)
		}
		return err
	})
	if err != nil {
		return auth.Ticket{}, err
	}
	signer := d.Keys.Signer()
	life := min(cmp.Or(time.Duration(r.Seconds)*time.Second, auth.TicketLife), id.Expires.Sub(signer.Now()))
	ticket := auth.Identity{
		Subject: id.Subject, Role: auth.Ticketed, Audience: r.Node, Session: id.Session, Makers: id.Makers, Object: id.Object,
		Errand: auth.Errand{Use: r.Use, Role: id.Role, IssuedAt: id.IssuedAt},
	}
	if r.Purpose == auth.ToUpload {
		ticket.Errand.SealedKey = signer.Seal(uploadKeyPurpose, []byte(r.Key))
	}
	return auth.Ticket{Token: signer.Sign(ticket, life), Seconds: int64(life.Seconds())}, nil
}

func checkTicketRequest(caller fsm.Caller, r auth.TicketRequest) error {
	switch {
	case r.Seconds < 0 || r.Seconds > int64(auth.MaxTicketLife.Seconds()):
		return dataone.InvalidRequest.Errorf("a ticket lasts from a second to %.0f hours", auth.MaxTicketLife.Hours())
	case r.Purpose == auth.ToRead && r.Updates == "":
		return nil
	case r.Purpose != auth.ToUpload:
		return dataone.InvalidRequest.Errorf("the purpose must be read or upload, and only an upload has updates")
	case r.Updates != "":
		return cmp.Or(dataone.CheckIdentifier(r.Updates), fsm.NeedSubject(caller, "upload"), r.Key.Validate())
	}
	return cmp.Or(fsm.NeedSubject(caller, "upload"), r.Key.Validate())
}

// uploadKeyPurpose keeps anything else that the CNs seal from passing for a key.
const uploadKeyPurpose = "upload key"

// CheckSigned refuses what a node registers by a ticket, unless that is just what the uploader sent.
func (d *Delegation) CheckSigned(ctx context.Context, r *mnproto.Registration) error {
	if r.Token == "" {
		return nil
	}
	id, err := d.Keys.Verify(ctx, r.Token)
	if err != nil || id.Role != auth.Ticketed {
		return err
	}
	key, genuine := d.Keys.Signer().Unseal(uploadKeyPurpose, id.Errand.SealedKey)
	if !genuine || !auth.UploadKey(key).HasSigned(r.Meta, r.Draft) {
		return dataone.NotAuthorized.Errorf("a ticket uploads only system metadata that is signed with its key; " +
			"use Cairn's commands, or a token")
	}
	r.Meta.Submitter = ""
	return nil
}

// redeem returns the identity that a ticket stands for at a node. Any other is returned as it is.
func redeem(id auth.Identity, node string) auth.Identity {
	if id.Role == auth.Ticketed && id.Audience == node && node != "" {
		id.Role, id.IssuedAt, id.Audience = id.Errand.Role, id.Errand.IssuedAt, ""
	}
	return id
}

// CheckUse refuses a ticket that was given for something else. A whole token is good for any use.
func (d *Delegation) CheckUse(ctx context.Context, token string, use auth.Use) error {
	if token == "" {
		return nil
	}
	id, err := d.Keys.Verify(ctx, token)
	if err != nil {
		return err
	}
	return checkUse(id, use)
}

func checkUse(id auth.Identity, use auth.Use) error {
	if id.Role != auth.Ticketed || id.Errand.Covers(use) {
		return nil
	}
	return dataone.NotAuthorized.Errorf("this ticket was given to %s on %s, and does not cover this request; get one that does",
		id.Errand.Purpose, id.Audience)
}

// makersPurpose is that of the sealed names in an anonymous link's token.
const makersPurpose = "makers of a link"

// ReviewerToken reads what a subject may, and does nothing else. It ends if its maker is revoked,
// or anyone whose rights the maker has by a mapping, and once the maker may no longer share the dataset.
func (d *Delegation) ReviewerToken(
	ctx context.Context, maker fsm.Caller, dataset, subject string, life time.Duration,
) (token string, err error) {
	err = d.State.Read(ctx, maker, func(v *fsm.View) error {
		id := auth.Identity{Subject: subject, Role: auth.Reviewer, Makers: strings.Join(v.Equivalents(maker.Subject), "\n")}
		if o, _ := v.Find(dataset); o != nil && maker.Role == fsm.User { // if there is none, the grant fails
			id.Object = cmp.Or(o.Meta.SeriesID, o.Meta.Identifier)
		}
		if terms.HidesAuthors(subject) { // anyone can read a token's claims
			id.Makers = d.Keys.Signer().Seal(makersPurpose, []byte(id.Makers))
		}
		token = d.Keys.Signer().Sign(id, life)
		return nil
	})
	return token, err
}
