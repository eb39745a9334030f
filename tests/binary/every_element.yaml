states:
  Form:
    class: generic
    response:
      value: AUTH_CONTINUE
      gui:
        name: Everything
        label: Hello <em>${inargs:who}</em>
        elements:
          - {name: lasterror, type: error, label: "${notes:lasterrorinfo}", value: "${notes:lasterror}"}
          - {name: intro, type: info, label: "Tell us how to reach <b>${inargs:who}</b>."}
          - {name: cancel, type: button, label: cancel.button.label, value: "1"}
          - {name: logo, type: image, label: 'A "logo"', value: "${inargs:image}"}
          - {name: nickname, type: text, label: Nickname, value: "${inargs:who}", length: 20, format: "[a-z]+"}
          - {name: pin, type: pw-text, label: PIN, optional: true}
          - {name: token, type: hidden, value: "${inargs:who}"}
          - group: way
            label: Send my code by
            elements:
              - {name: way, type: radio, label: Text message, value: sms}
              - {name: way, type: radio, label: Mail, value: mail}
          - group: country
            label: Country
            elements:
              - {name: country, type: select, label: Switzerland, value: ch}
              - {name: country, type: select, label: Italy, value: it}
          - {name: remember, type: checkbox, label: Remember this choice, value: "yes"}
          - {name: help, type: link, label: Need help?, value: "https://help.example/?q=${inargs:who}"}
          - {name: back, type: link, label: Back, value: "${inargs:link}"}
          - {name: clear, type: reset, label: Clear}
          - {name: save, type: submit, label: Save, value: "1"}
