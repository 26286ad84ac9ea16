import django.db.models.deletion
import django.db.models.expressions
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('billing', '0001_initial'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='accountaccess',
            name='user',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='accesses', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='auditevent',
            name='account',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='events', to='billing.account'),
        ),
        migrations.AddField(
            model_name='auditevent',
            name='actor',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='bill',
            name='replaces',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='replacements', to='billing.bill'),
        ),
        migrations.AddField(
            model_name='bill',
            name='reverses',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversals', to='billing.bill'),
        ),
        migrations.AddField(
            model_name='bill',
            name='schedule',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.schedule'),
        ),
        migrations.AddField(
            model_name='billingexception',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='exceptions', to='billing.account'),
        ),
        migrations.AddField(
            model_name='billingexception',
            name='settled_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='billline',
            name='bill',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='lines', to='billing.bill'),
        ),
        migrations.AddField(
            model_name='billline',
            name='version',
            field=models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.tariffversion'),
        ),
        migrations.AddConstraint(
            model_name='columnmapping',
            constraint=models.UniqueConstraint(fields=('kind', 'fingerprint'), name='one_mapping_a_layout'),
        ),
        migrations.AddField(
            model_name='correction',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='correction',
            name='version',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.tariffversion'),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='requests', to='billing.account'),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='answered_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='bill',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.bill'),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='created_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='emergency',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='fireassessment',
            name='classified_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='fireevent',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='ledgerentry',
            name='account',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='billing.account'),
        ),
        migrations.AddField(
            model_name='ledgerentry',
            name='bill',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='billing.bill'),
        ),
        migrations.AddField(
            model_name='ledgerentry',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='ledgerentry',
            name='reverses',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversals', to='billing.ledgerentry'),
        ),
        migrations.AddField(
            model_name='leakadjustment',
            name='entry',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.ledgerentry'),
        ),
        migrations.AddField(
            model_name='mail',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='mails', to='billing.account'),
        ),
        migrations.AddField(
            model_name='mail',
            name='alert',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.leakalert'),
        ),
        migrations.AddField(
            model_name='measureoverride',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddConstraint(
            model_name='meter',
            constraint=models.CheckConstraint(condition=models.Q(('multiplier__gt', 0)), name='multiplier_above_zero', violation_error_message='The multiplier must be above zero.'),
        ),
        migrations.AddField(
            model_name='intervalday',
            name='meter',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='interval_days', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='meter',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='billingexception',
            name='meter',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='meterinstallation',
            name='meter',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='installations', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='note',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='notes', to='billing.account'),
        ),
        migrations.AddField(
            model_name='note',
            name='author',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddConstraint(
            model_name='outbox',
            constraint=models.CheckConstraint(condition=models.Q(('id', 1)), name='one_outbox'),
        ),
        migrations.AddField(
            model_name='pendingaccess',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='pending_accesses', to='billing.account'),
        ),
        migrations.AddField(
            model_name='pendingaccess',
            name='invited_by',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.CASCADE, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='plan',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='plans', to='billing.account'),
        ),
        migrations.AddField(
            model_name='plan',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.CreateModel(
            name='PrintedStatement',
            fields=[
                ('statement', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='printed', serialize=False, to='billing.statement')),
            ],
        ),
        migrations.AddField(
            model_name='statement',
            name='account',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='statements', to='billing.account'),
        ),
        migrations.AddField(
            model_name='mail',
            name='statement',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='mails', to='billing.statement'),
        ),
        migrations.AddField(
            model_name='bill',
            name='statement',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='bills', to='billing.statement'),
        ),
        migrations.AddField(
            model_name='printfile',
            name='requested_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='printpart',
            name='file',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='parts', to='billing.printfile'),
        ),
        migrations.AddField(
            model_name='read',
            name='meter',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='reads', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='read',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='registerrun',
            name='meter',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='statement',
            name='run',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='statements', to='billing.run'),
        ),
        migrations.AddField(
            model_name='run',
            name='correction',
            field=models.ForeignKey(blank=True, help_text='Limits a rebill to what this touched.', null=True, on_delete=django.db.models.deletion.PROTECT, to='billing.correction'),
        ),
        migrations.AddField(
            model_name='run',
            name='cycle',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='runs', to='billing.billingcycle'),
        ),
        migrations.AddField(
            model_name='run',
            name='started_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='printfile',
            name='run',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='print_file', to='billing.run'),
        ),
        migrations.AddField(
            model_name='runchunk',
            name='run',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='chunks', to='billing.run'),
        ),
        migrations.AddField(
            model_name='service',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='services', to='billing.account'),
        ),
        migrations.AddField(
            model_name='service',
            name='cycle',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='services', to='billing.billingcycle'),
        ),
        migrations.AddField(
            model_name='service',
            name='pressure_zone',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='services', to='billing.pressurezone'),
        ),
        migrations.AddField(
            model_name='service',
            name='schedule',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.schedule'),
        ),
        migrations.AddField(
            model_name='meterinstallation',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='installations', to='billing.service'),
        ),
        migrations.AddField(
            model_name='measureoverride',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='overrides', to='billing.service'),
        ),
        migrations.AddField(
            model_name='leakalert',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='leak_alerts', to='billing.service'),
        ),
        migrations.AddField(
            model_name='leakadjustment',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='leak_adjustments', to='billing.service'),
        ),
        migrations.AddField(
            model_name='fireevent',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='fires', to='billing.service'),
        ),
        migrations.AddField(
            model_name='fireassessment',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='fire_assessments', to='billing.service'),
        ),
        migrations.AddField(
            model_name='emergency',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='emergencies', to='billing.service'),
        ),
        migrations.AddField(
            model_name='demandhistory',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='demand_history', to='billing.service'),
        ),
        migrations.AddField(
            model_name='customerrequest',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='requests', to='billing.service'),
        ),
        migrations.AddField(
            model_name='contract',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='billing.service'),
        ),
        migrations.AddField(
            model_name='billingexception',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='exceptions', to='billing.service'),
        ),
        migrations.AddField(
            model_name='bill',
            name='service',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='bills', to='billing.service'),
        ),
        migrations.AddField(
            model_name='serviceterms',
            name='recorded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='serviceterms',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='terms', to='billing.service'),
        ),
        migrations.AddField(
            model_name='stalemark',
            name='correction',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='marks', to='billing.correction'),
        ),
        migrations.AddField(
            model_name='stalemark',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='stale_marks', to='billing.service'),
        ),
        migrations.AddField(
            model_name='supersededintervalday',
            name='meter',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.meter'),
        ),
        migrations.AddField(
            model_name='supersededintervalday',
            name='superseded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='service',
            name='tax_jurisdiction',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='services', to='billing.taxjurisdiction'),
        ),
        migrations.AddField(
            model_name='taxrate',
            name='jurisdiction',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='rates', to='billing.taxjurisdiction'),
        ),
        migrations.AddField(
            model_name='typicaluse',
            name='schedule',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='tariffs.schedule'),
        ),
        migrations.AddField(
            model_name='upload',
            name='started_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='upload',
            name='uploaded_by',
            field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='uploadpiece',
            name='upload',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='pieces', to='billing.upload'),
        ),
        migrations.AddConstraint(
            model_name='utility',
            constraint=models.CheckConstraint(condition=models.Q(('id', 1)), name='one_utility'),
        ),
        migrations.AddConstraint(
            model_name='accountaccess',
            constraint=models.UniqueConstraint(fields=('user', 'account'), name='one_access_a_login'),
        ),
        migrations.AddIndex(
            model_name='ledgerentry',
            index=models.Index(fields=['account', 'id'], name='entry_by_account'),
        ),
        migrations.AddConstraint(
            model_name='ledgerentry',
            constraint=models.UniqueConstraint(condition=models.Q(('reference', ''), _negated=True), fields=('kind', 'reference'), name='reference_used_once'),
        ),
        migrations.AddConstraint(
            model_name='ledgerentry',
            constraint=models.UniqueConstraint(condition=models.Q(('reverses__isnull', False)), fields=('reverses',), name='entry_reversed_once'),
        ),
        migrations.AddIndex(
            model_name='intervalday',
            index=models.Index(condition=models.Q(('until__gt', django.db.models.expressions.CombinedExpression(models.F('origin'), '+', models.Value(165600)))), fields=['meter', 'day'], name='long_intervals'),
        ),
        migrations.AddConstraint(
            model_name='intervalday',
            constraint=models.UniqueConstraint(fields=('meter', 'channel', 'day'), name='one_series_a_day'),
        ),
        migrations.AddConstraint(
            model_name='plan',
            constraint=models.UniqueConstraint(condition=models.Q(('reference', ''), _negated=True), fields=('reference',), name='plan_agreed_once'),
        ),
        migrations.AddField(
            model_name='printedstatement',
            name='file',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='contents', to='billing.printfile'),
        ),
        migrations.AddIndex(
            model_name='mail',
            index=models.Index(condition=models.Q(('status', 'waiting')), fields=['next_attempt_at', 'id'], name='mail_waiting'),
        ),
        migrations.AddIndex(
            model_name='mail',
            index=models.Index(condition=models.Q(('status', 'failed')), fields=['id'], name='mail_failed'),
        ),
        migrations.AddConstraint(
            model_name='printpart',
            constraint=models.UniqueConstraint(fields=('file', 'first_object'), name='print_part_built_once'),
        ),
        migrations.AddIndex(
            model_name='read',
            index=models.Index(fields=['meter', 'date'], name='read_by_meter'),
        ),
        migrations.AddConstraint(
            model_name='read',
            constraint=models.UniqueConstraint(condition=models.Q(('superseded', False)), fields=('meter', 'date'), name='one_read_a_day'),
        ),
        migrations.AddConstraint(
            model_name='read',
            constraint=models.CheckConstraint(condition=models.Q(('reading__gte', 0)), name='reading_not_negative'),
        ),
        migrations.AddIndex(
            model_name='statement',
            index=models.Index(fields=['account', 'id'], name='statement_by_account'),
        ),
        migrations.AddConstraint(
            model_name='statement',
            constraint=models.CheckConstraint(condition=models.Q(('due_cents', django.db.models.expressions.CombinedExpression(django.db.models.expressions.CombinedExpression(django.db.models.expressions.CombinedExpression(models.F('previous_cents'), '+', models.F('payments_cents')), '+', models.F('adjustments_cents')), '+', models.F('charges_cents')))), name='statement_adds_up'),
        ),
        migrations.AddConstraint(
            model_name='run',
            constraint=models.UniqueConstraint(fields=('cycle', 'scheduled_for'), name='cycle_started_once'),
        ),
        migrations.AddConstraint(
            model_name='meterinstallation',
            constraint=models.UniqueConstraint(condition=models.Q(('end', None)), fields=('meter',), name='meter_in_one_place', violation_error_message='This meter is already installed on a service.'),
        ),
        migrations.AddConstraint(
            model_name='meterinstallation',
            constraint=models.CheckConstraint(condition=models.Q(('end', None), ('end__gte', models.F('start')), _connector='OR'), name='removal_after_installation', violation_error_message='A meter cannot be removed before it is installed.'),
        ),
        migrations.AddConstraint(
            model_name='measureoverride',
            constraint=models.UniqueConstraint(fields=('service', 'period_end', 'input_name'), name='one_override'),
        ),
        migrations.AddConstraint(
            model_name='leakalert',
            constraint=models.UniqueConstraint(condition=models.Q(('ended_on', None)), fields=('service',), name='one_open_leak_alert'),
        ),
        migrations.AddConstraint(
            model_name='leakadjustment',
            constraint=models.UniqueConstraint(condition=models.Q(('superseded', False)), fields=('service', 'start'), name='one_leak_credit_a_period'),
        ),
        migrations.AddConstraint(
            model_name='fireassessment',
            constraint=models.UniqueConstraint(fields=('service', 'end'), name='one_assessment_a_period'),
        ),
        migrations.AddConstraint(
            model_name='emergency',
            constraint=models.CheckConstraint(condition=models.Q(('ended_at', None), ('ended_at__gt', models.F('began_at')), _connector='OR'), name='emergency_ends_after_start', violation_error_message='An emergency must end after it begins.'),
        ),
        migrations.AddConstraint(
            model_name='demandhistory',
            constraint=models.UniqueConstraint(fields=('service', 'period_end'), name='one_demand_a_period'),
        ),
        migrations.AddIndex(
            model_name='customerrequest',
            index=models.Index(condition=models.Q(('closed_at', None)), fields=['id'], name='open_requests'),
        ),
        migrations.AddConstraint(
            model_name='customerrequest',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('closed_at', None), ('status__in', ('received', 'in_review'))), models.Q(models.Q(('status__in', ('received', 'in_review')), _negated=True), ('closed_at__isnull', False)), _connector='OR'), name='request_closed_with_its_status'),
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.UniqueConstraint(fields=('service', 'start'), name='one_contract_a_date'),
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.CheckConstraint(condition=models.Q(('end', None), ('end__gt', models.F('start')), _connector='OR'), name='contract_ends_after_start', violation_error_message='A contract must end after it starts.'),
        ),
        migrations.AddIndex(
            model_name='billingexception',
            index=models.Index(condition=models.Q(('status', 'open')), fields=['kind', 'id'], name='open_exceptions'),
        ),
        migrations.AddConstraint(
            model_name='billingexception',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'open')), fields=('service', 'kind', 'date'), name='exception_raised_once'),
        ),
        migrations.AddIndex(
            model_name='bill',
            index=models.Index(fields=['service', 'end'], name='bill_by_service'),
        ),
        migrations.AddConstraint(
            model_name='bill',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'issued')), fields=('service', 'start'), name='one_live_bill_a_period'),
        ),
        migrations.AddConstraint(
            model_name='bill',
            constraint=models.UniqueConstraint(condition=models.Q(('reverses__isnull', False)), fields=('reverses',), name='bill_reversed_once'),
        ),
        migrations.AddConstraint(
            model_name='bill',
            constraint=models.UniqueConstraint(condition=models.Q(('replaces__isnull', False)), fields=('replaces',), name='bill_replaced_once'),
        ),
        migrations.AddConstraint(
            model_name='bill',
            constraint=models.CheckConstraint(condition=models.Q(('end__gt', models.F('start'))), name='bill_ends_after_start'),
        ),
        migrations.AddConstraint(
            model_name='serviceterms',
            constraint=models.UniqueConstraint(condition=models.Q(('superseded', False)), fields=('service', 'effective_from'), name='one_terms_a_date'),
        ),
        migrations.AddConstraint(
            model_name='service',
            constraint=models.CheckConstraint(condition=models.Q(('end', None), ('end__gt', models.F('start')), _connector='OR'), name='service_ends_after_start', violation_error_message='A service must end after it starts.'),
        ),
        migrations.AddConstraint(
            model_name='taxrate',
            constraint=models.UniqueConstraint(fields=('jurisdiction', 'effective_from'), name='one_tax_rate_a_date'),
        ),
        migrations.AddConstraint(
            model_name='typicaluse',
            constraint=models.UniqueConstraint(fields=('schedule', 'customer_class', 'month'), name='one_median_a_month'),
        ),
        migrations.AddIndex(
            model_name='printedstatement',
            index=models.Index(fields=['file', 'statement'], name='printed_by_file'),
        ),
    ]
