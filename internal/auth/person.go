package auth

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
)

// noFamilyName stands in the account of someone who has one name, since DataONE wants two.
const noFamilyName = "-"

// plainName makes one short line of what a provider's user has typed.
func plainName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) || r == 0xfffe || r == 0xffff })
	return strings.TrimSpace(fmt.Sprintf("%.100s", strings.Join(words, " ")))
}

func textIn(claims jwt.MapClaims, name string) string {
	text, _ := claims[name].(string)
	return plainName(text)
}

func namesAPerson(claims jwt.MapClaims) bool {
	return textIn(claims, "given_name")+textIn(claims, "family_name")+textIn(claims, "name") != ""
}

// personIn makes an account of OpenID's standard claims, any of which may be missing.
func personIn(claims jwt.MapClaims, subject string) dataone.Person {
	given, family := textIn(claims, "given_name"), textIn(claims, "family_name")
	if given == "" || family == "" {
		whole := cmp.Or(textIn(claims, "name"), given, family, textIn(claims, "preferred_username"), plainName(subject))
		given, family = whole, noFamilyName
		if last := strings.LastIndex(whole, " "); last > 0 {
			given, family = whole[:last], whole[last+1:]
		}
	}
	person := dataone.Person{Subject: subject, GivenNames: []string{given}, FamilyName: family}
	if email := textIn(claims, "email"); email != "" && fmt.Sprint(claims["email_verified"]) != "false" {
		person.Emails = []string{email}
	}
	return person
}

// FullName returns how a person is greeted.
func FullName(p dataone.Person) string {
	return plainName(strings.TrimSuffix(strings.Join(p.GivenNames, " ")+" "+p.FamilyName, " "+noFamilyName))
}
